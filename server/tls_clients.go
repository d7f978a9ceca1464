package server

import (
	"slices"

	"accountserver/daemon/config"
)

// ClientTLSSettings loads what a configuration says of clients: their CA and the
// ACL. The server's own certificate is left to the caller.
func ClientTLSSettings(files config.ServerTLS) (settings *TLSSettings, err error) {
	settings = &TLSSettings{RequireClientCert: files.CA != "" && files.ClientAuth != "optional"}
	if files.CA != "" {
		if settings.ClientCAs, err = config.LoadCertPool(files.CA); err != nil {
			return nil, err
		}
	}
	if len(files.ACL) > 0 {
		settings.Allows = func(path, name string) bool {
			return slices.ContainsFunc(files.ACL, func(rule config.ACLRule) bool { return rule.Allows(path, name) })
		}
	}
	return settings, nil
}
