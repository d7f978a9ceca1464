package daemon

import (
	"accountserver/actions/access"
	"accountserver/actions/oidc"
)

func (d *Daemon) wireOIDC(accessService *access.Service) {
	oidc.New(d.pipeline, oidc.Options{Access: accessService, Jobs: d.jobs})
}
