// Package settings shows an administrator the configuration that is in force.
package settings

import (
	"context"

	"accountserver/actions"
	"accountserver/api"
)

// Options is what the topic is made from.
type Options struct {
	// InForce returns this node's settings, with no secret in them.
	InForce func() api.SettingsGetReply
}

// New adds the call to the pipeline.
func New(p *actions.Pipeline, options Options) {
	actions.HandleRead(p, api.SettingsGet, func(context.Context, *actions.Call, *api.Empty) (api.SettingsGetReply, error) {
		return options.InForce(), nil
	})
}
