package sshhosts

import (
	"context"
	"math"
	"slices"

	"accountserver"
	"accountserver/actions"
	"accountserver/api"
	"accountserver/backend"
	"accountserver/validators"
)

const (
	defaultPort = 22
	maxTags     = 64
	maxHostKeys = 16
)

var servers = kind[backend.SSHServer, api.SSHServer]{
	noun: "server", table: backend.Tables.SSHServers,
	identity: func(s backend.SSHServer) (string, string) { return s.ID, s.UserID },
	view: func(s backend.SSHServer) api.SSHServer {
		return api.SSHServer{
			ID: s.ID, Name: s.Name, Personal: s.UserID != "", Host: s.Host, Port: s.Port, Description: s.Description, Tags: s.Tags.V,
			HostKeyPolicy: api.SSHHostKeyPolicy(s.HostKeyPolicy), HostKeys: s.HostKeys.V, Disabled: s.Disabled, CreatedAt: s.CreatedAt.Std(),
		}
	},
}

func hostKeys(field actions.Field, sent []string) []string {
	return list(field, sent, maxHostKeys, func(line string) (string, error) {
		key, err := validators.SSHPublicKey(line)
		if err != nil {
			return "", err
		}
		return validators.SSHKeyLine(key), nil
	})
}

func applyToServer(tx *actions.Tx, server *backend.SSHServer, host *string, sent api.SSHServerSettings) {
	setText(tx.At("host"), &server.Host, host, validators.SSHHost)
	setText(tx.At("description"), &server.Description, sent.Description, description)
	actions.Assign(&server.HostKeyPolicy, (*string)(sent.HostKeyPolicy))
	actions.Assign(&server.Disabled, sent.Disabled)
	if actions.Assign(&server.Port, sent.Port); server.Port < 1 || server.Port > math.MaxUint16 {
		tx.At("port").Fault("must be between 1 and %d", math.MaxUint16)
	}
	if sent.Tags != nil {
		server.Tags.V = list(tx.At("tags"), *sent.Tags, maxTags, validators.Label)
	}
	if sent.HostKeys != nil {
		server.HostKeys.V = hostKeys(tx.At("host_keys"), *sent.HostKeys)
	}
}

func createServer(ctx context.Context, tx *actions.Tx, request *api.SSHServerCreateRequest) (api.SSHServerReply, error) {
	server := backend.SSHServer{
		ID: backend.NewID(), UserID: ownerOfNew(tx, request.Personal), Name: tx.At("name").Take(validators.Label(request.Name)),
		Port: defaultPort, HostKeyPolicy: string(api.SSHStrict), CreatedAt: backend.TimeOf(tx.Now),
	}
	applyToServer(tx, &server, &request.Host, request.SSHServerSettings)
	return api.SSHServerReply{Server: servers.view(server)}, servers.insert(ctx, tx, &server)
}

func updateServer(ctx context.Context, tx *actions.Tx, request *api.SSHServerUpdateRequest) (api.SSHServerReply, error) {
	server, err := servers.find(ctx, tx, request.ServerID)
	if err != nil {
		return api.SSHServerReply{}, err
	}
	before := servers.view(*server)
	applyToServer(tx, server, request.Host, request.SSHServerSettings)
	return api.SSHServerReply{Server: servers.view(*server)}, servers.update(ctx, tx, before, server)
}

// reportHostKeys is not open to the users of a shared server: the first of them
// would choose the key that all the others trust.
func reportHostKeys(ctx context.Context, tx *actions.Tx, request *api.SSHServerReportRequest) (reply api.SSHServerReply, err error) {
	seen := hostKeys(tx.At("host_keys"), request.HostKeys)
	if len(request.HostKeys) == 0 {
		tx.At("host_keys").Fault("must have at least one item")
	}
	server, err := servers.find(ctx, tx, request.ServerID)
	if err != nil {
		return reply, err
	}
	before := servers.view(*server)
	if awaitsFirstUse(before) {
		server.HostKeys.V = seen
	}
	if slices.ContainsFunc(seen, func(key string) bool { return !slices.Contains(server.HostKeys.V, key) }) {
		return reply, accountserver.CodeConflict.Errorf("a reported host key is not pinned: if it is genuine, pin it with ssh/server/update")
	}
	return api.SSHServerReply{Server: servers.view(*server)}, servers.update(ctx, tx, before, server)
}

func awaitsFirstUse(server api.SSHServer) bool {
	return server.HostKeyPolicy == api.SSHTrustOnFirstUse && len(server.HostKeys) == 0
}

func deleteServer(ctx context.Context, tx *actions.Tx, request *api.SSHServerRequest) (none api.Empty, err error) {
	server, err := servers.find(ctx, tx, request.ServerID)
	if err != nil {
		return none, err
	}
	if err := leaveGroups(ctx, tx, server); err != nil {
		return none, err
	}
	if err := removeProfiles(ctx, tx, server.UserID, server.ID); err != nil {
		return none, err
	}
	return none, servers.remove(ctx, tx, *server)
}

func (s *Service) listServers(ctx context.Context, c *actions.Call, request *api.SSHServerListRequest) (reply api.SSHServerListReply, err error) {
	tag := c.At("tag").Optional(request.Tag, validators.Label)
	filter, page, err := s.query(ctx, c, request.SSHInventoryQuery)
	if err != nil {
		return reply, err
	}
	span := page.Span()
	if tag != "" {
		span.Limit = 0
	}
	found, err := s.pipeline.Read().SSHServers().List(ctx, filter, span)
	found = slices.DeleteFunc(found, func(server backend.SSHServer) bool { return tag != "" && !slices.Contains(server.Tags.V, tag) })
	reply.Servers, reply.More = actions.Paginate(page, found, func(server backend.SSHServer) string { return server.Name }, servers.view)
	return reply, err
}
