package mail

import (
	"context"
	"errors"
)

// Message is one plain text message.
type Message struct {
	// ID is the local part of the Message-ID, and the same at each attempt.
	ID                string
	To, Subject, Body string
}

// ErrRefused is a failure that trying again will not mend.
var ErrRefused = errors.New("refused for good")

// Mailer hands mail to a server.
type Mailer interface {
	// Send returns nil once the server has taken the mail. Its errors hold
	// nothing of the mail, not even the address.
	Send(ctx context.Context, message Message) error
}
