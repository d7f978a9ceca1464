package backend

import "context"

// Inspector checks what the contract of a Store does not show.
type Inspector interface {
	// Inspect reports each way in which the tables contradict each other, and
	// each user id that rows refer to although exists says that nobody has it.
	// Writers may go on meanwhile.
	Inspect(ctx context.Context, exists func(userID string) (bool, error), report func(fault string)) error
}
