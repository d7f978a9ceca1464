package webauth

import (
	"context"

	"accountserver"
	"accountserver/actions"
	"accountserver/api"
	"accountserver/validators"
)

// decideDAV takes the login's own name and password, and never its owner's.
func (s *Service) decideDAV(ctx context.Context, c *actions.Call, request *api.AuthBasicRequest) (none api.AuthBasicReply, err error) {
	// Only a failed login makes the client ask for another name.
	if validators.Fold(request.Username) != validators.Fold(request.DAV) {
		return none, errLoginFailed()
	}
	checked, err := actions.NestRead(ctx, s.pipeline, c, api.AuthCheckResource, &api.AuthCheckResourceRequest{
		Type: accountserver.ResourceDAV, Name: request.DAV, Password: request.Password, RemoteAddr: request.RemoteAddr,
	})
	if err != nil {
		return none, err
	}
	login := checked.Resource
	if !permits(login.Status, request.Write) {
		return refuse("the login is " + string(login.Status)), nil
	}
	return api.AuthBasicReply{Allowed: true, Name: login.Name, Homedir: login.DAV.Homedir}, nil
}
