package daemon

import (
	"accountserver/actions/access"
	"accountserver/actions/repos"
	"accountserver/actions/webauth"
)

func (d *Daemon) wireWeb(accessService *access.Service) {
	repoService := repos.New(d.pipeline, repos.Options{Access: accessService})
	webauth.New(d.pipeline, webauth.Options{Repos: repoService})
}
