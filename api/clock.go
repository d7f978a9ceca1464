package api

import (
	"time"

	"accountserver"
)

// ClockConfirm ends a doubt about the leader's clock.
var ClockConfirm = declare[ClockConfirmRequest, ClockConfirmReply](Descriptor{
	Path:    "clock/confirm",
	Summary: "Confirm that the leader's clock is right after a jump or a long stop, so that expiry and pruning go on.",
	Access:  Access{Permission: accountserver.PermissionAdmin},
	Write:   true,
})

// ClockConfirmRequest shows that the caller knows what day it is.
type ClockConfirmRequest struct {
	Now time.Time `json:"now" jsonschema:"The present time, by a clock that you trust. It is refused if the server's differs by more than an hour."`
}

// ClockConfirmReply says what was confirmed.
type ClockConfirmReply struct {
	Now        time.Time `json:"now" jsonschema:"The server's time."`
	WasInDoubt bool      `json:"was_in_doubt" jsonschema:"Whether anything was waiting for this."`
}
