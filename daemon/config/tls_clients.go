package config

import (
	"slices"

	"accountserver/server"
)

// ClientSettings loads what a configuration says of clients: their CA and the
// ACL. The server's own certificate is left to the caller.
func (t ServerTLS) ClientSettings() (settings *server.TLSSettings, err error) {
	settings = &server.TLSSettings{RequireClientCert: t.CA != "" && t.ClientAuth != "optional"}
	if t.CA != "" {
		if settings.ClientCAs, err = LoadCertPool(t.CA); err != nil {
			return nil, err
		}
	}
	if len(t.ACL) > 0 {
		settings.Allows = func(path, name string) bool {
			return slices.ContainsFunc(t.ACL, func(rule ACLRule) bool { return rule.Allows(path, name) })
		}
	}
	return settings, nil
}
