package api

// Effect is what a write does to the user that it is about. It decides how much of
// that user's authority the caller must hold too. docs/reference/access.md has the rules.
type Effect string

// The effects. A call that is not a write always reads.
const (
	// EffectRead leaves the user as it is.
	EffectRead Effect = "read"
	// EffectEdit changes what has no bearing on who can act as the user. If a request
	// changes more than that after all, it is judged by the effect of that change.
	EffectEdit Effect = "edit"
	// EffectShutOut ends a way in, or restricts the user.
	EffectShutOut Effect = "shut_out"
	// EffectLift lifts a restriction. That opens a way in again, but makes no new one.
	EffectLift Effect = "lift"
	// EffectOpen opens a new way in, which the caller could then use.
	EffectOpen Effect = "open"
	// EffectOpenOnProof is EffectOpen in a call that takes the user's own proof, such
	// as its password. The person who gave that proof acts, whoever the caller is.
	EffectOpenOnProof Effect = "open_on_proof"
)
