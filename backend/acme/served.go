package acme

import (
	"context"
	"errors"
	"fmt"
	"net"
	"slices"
	"strings"

	"github.com/miekg/dns"

	"accountserver/backend"
)

const maxAliases = 8

// Served implements certs.Network.
func (n Network) Served(ctx context.Context, records []backend.ACMERecord) error {
	servers := func(ctx context.Context, name string) ([]string, error) {
		if len(n.Resolvers) > 0 {
			return n.Resolvers, nil
		}
		return nameServers(ctx, net.DefaultResolver, name)
	}
	for _, record := range records {
		if err := served(ctx, servers, dns.Fqdn(record.Name), record.Value); err != nil {
			return fmt.Errorf("the challenge at %s is not served yet: %w", record.Name, err)
		}
	}
	return nil
}

// served follows aliases itself, since their targets may have other servers.
func served(ctx context.Context, servers func(context.Context, string) ([]string, error), name, value string) error {
	for range maxAliases {
		addrs, err := servers(ctx, name)
		if err != nil {
			return err
		}
		var next string
		for _, addr := range addrs {
			values, alias, err := askTXT(ctx, addr, name)
			switch {
			case err != nil:
				return err
			case slices.Contains(values, value):
			case alias != "":
				next = alias
			default:
				return fmt.Errorf("%s does not have the value at %s", addr, name)
			}
		}
		if name = next; name == "" {
			return nil
		}
	}
	return errors.New("its CNAME records do not end")
}

func askTXT(ctx context.Context, addr, name string) (values []string, alias string, err error) {
	question := new(dns.Msg).SetQuestion(name, dns.TypeTXT)
	reply, _, err := new(dns.Client).ExchangeContext(ctx, question, addr)
	if reply != nil && reply.Truncated {
		reply, _, err = (&dns.Client{Net: "tcp"}).ExchangeContext(ctx, question, addr)
	}
	if err != nil {
		return nil, "", err
	}
	if reply.Rcode != dns.RcodeSuccess && reply.Rcode != dns.RcodeNameError && len(reply.Answer) == 0 {
		return nil, "", fmt.Errorf("%s answers %s", addr, dns.RcodeToString[reply.Rcode])
	}
	for _, answer := range reply.Answer {
		switch record := answer.(type) {
		case *dns.TXT:
			values = append(values, strings.Join(record.Txt, ""))
		case *dns.CNAME:
			alias = record.Target
		}
	}
	return values, alias, nil
}

// nameServers finds the servers of the zone that holds name. They are asked
// directly, because a cache would remember an answer from before the record.
func nameServers(ctx context.Context, resolver *net.Resolver, name string) ([]string, error) {
	for _, start := range dns.Split(name) {
		zone := name[start:]
		found, err := resolver.LookupNS(ctx, zone)
		if failure, ok := errors.AsType[*net.DNSError](err); ok && !failure.IsNotFound {
			return nil, err
		}
		if len(found) == 0 {
			continue
		}
		// The answer for an alias holds the name servers of its target.
		if target, err := resolver.LookupCNAME(ctx, zone); err == nil && !strings.EqualFold(target, zone) {
			continue
		}
		addrs := make([]string, len(found))
		for i, server := range found {
			addrs[i] = net.JoinHostPort(server.Host, "53")
		}
		return addrs, nil
	}
	return nil, fmt.Errorf("%s has no name servers: set acme.resolvers if its zone is not public", name)
}
