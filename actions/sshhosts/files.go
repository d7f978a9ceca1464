package sshhosts

import (
	"context"
	"fmt"
	"strings"

	"accountserver/actions"
	"accountserver/api"
)

// Nothing is quoted in these files: the validators let through no character
// that means anything to ssh.

func (s *Service) knownHosts(ctx context.Context, c *actions.Call, request *api.SSHAccessRequest) (api.SSHKnownHostsReply, error) {
	all, err := s.reach(ctx, c, *request)
	var lines []string
	for _, server := range all {
		address := server.Host
		if server.Port != defaultPort {
			address = fmt.Sprintf("[%s]:%d", server.Host, server.Port)
		}
		for _, key := range server.HostKeys {
			lines = append(lines, address+" "+key+"\n")
		}
	}
	return api.SSHKnownHostsReply{KnownHosts: strings.Join(distinct(lines), "")}, err
}

func (s *Service) config(ctx context.Context, c *actions.Call, request *api.SSHAccessRequest) (api.SSHConfigReply, error) {
	all, err := s.reach(ctx, c, *request)
	blocks := make([]string, len(all))
	for i, server := range all {
		checking := "yes"
		if awaitsFirstUse(server.SSHServer) {
			checking = "accept-new"
		}
		blocks[i] = fmt.Sprintf("Host %s\n    HostName %s\n    Port %d\n    User %s\n    StrictHostKeyChecking %s\n",
			server.Alias, server.Host, server.Port, server.RemoteUsers[0], checking)
	}
	return api.SSHConfigReply{SSHConfig: strings.Join(blocks, "\n")}, err
}
