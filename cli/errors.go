package cli

import (
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"maps"
	"net"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"syscall"

	"github.com/go-json-experiment/json"
	"github.com/spf13/cobra"

	"accountserver"
	"accountserver/api"
)

// The exit codes. Scripts rely on them.
const (
	exitOK          = 0
	exitFailed      = 1
	exitUsage       = 2
	exitNotFound    = 3
	exitDenied      = 4
	exitConflict    = 5
	exitUnavailable = 6
	exitLoginFailed = 7
	exitDiffers     = 8
	exitInterrupted = 130
)

var exitCodes = map[accountserver.Code]int{
	accountserver.CodeInvalid:              exitUsage,
	accountserver.CodeTooLarge:             exitUsage,
	accountserver.CodeNotFound:             exitNotFound,
	accountserver.CodeUnauthenticated:      exitDenied,
	accountserver.CodeForbidden:            exitDenied,
	accountserver.CodeConflict:             exitConflict,
	accountserver.CodeThrottled:            exitUnavailable,
	accountserver.CodeUnavailable:          exitUnavailable,
	accountserver.CodeLoginFailed:          exitLoginFailed,
	accountserver.CodeSecondFactorRequired: exitLoginFailed,
}

// usageError is a fault of the command line or the settings.
type usageError struct{ error }

func (e usageError) Unwrap() error { return e.error }

func usageErrorf(format string, args ...any) error { return usageError{fmt.Errorf(format, args...)} }

// exitStatus ends a command that has said all there is to say.
type exitStatus int

func (s exitStatus) Error() string { return fmt.Sprint("exit status ", int(s)) }

// callError is the failure of a call, with what is needed to advise on it.
type callError struct {
	error
	call api.Descriptor
	// flags maps the path of a field to its flag.
	flags map[string]string
}

func (e callError) Unwrap() error { return e.error }

func exitCodeOf(err error) int {
	if status, ok := errors.AsType[exitStatus](err); ok {
		return int(status)
	}
	if _, ok := errors.AsType[usageError](err); ok {
		return exitUsage
	}
	if code, ok := errors.AsType[accountserver.Code](err); ok && exitCodes[code] != 0 {
		return exitCodes[code]
	}
	if _, ok := errors.AsType[*url.Error](err); ok {
		return exitUnavailable
	}
	return exitFailed
}

// report writes a failure to standard error, with what to do next.
func (a *app) report(cmd *cobra.Command, err error) {
	if _, said := errors.AsType[exitStatus](err); said {
		return
	}
	refusal, refused := errors.AsType[*accountserver.Error](err)
	if refused && a.json {
		if body, err := json.Marshal(api.ErrorReply{Error: refusal}, json.Deterministic(true)); err == nil {
			fmt.Fprintf(a.Stderr, "%s\n", cleanJSON(body))
			return
		}
	}
	failed, _ := errors.AsType[callError](err)
	if refused {
		// The text before the refusal's own is what a command added.
		before, _, _ := strings.Cut(err.Error(), refusal.Error())
		fmt.Fprintf(a.Stderr, "accountctl: %s\n", clean(before+string(refusal.Code)+": "+refusal.Message))
		for _, field := range slices.Sorted(maps.Keys(refusal.Fields)) {
			name := field
			if flag := failed.flags[field]; flag != "" {
				name = "--" + flag
			}
			fmt.Fprintf(a.Stderr, "  %s\n", clean(name+": "+strings.Join(refusal.Fields[field], "; ")))
		}
	} else {
		fmt.Fprintf(a.Stderr, "accountctl: %s\n", cleanLines(strings.TrimSpace(err.Error())))
	}
	var advice string
	switch _, misused := errors.AsType[usageError](err); {
	case misused:
		advice = fmt.Sprintf("See %q.", cmd.CommandPath()+" --help")
	case refused:
		advice = a.adviseOnRefusal(refusal, failed.call)
	default:
		advice = a.adviseOnConnection(err)
	}
	if advice != "" {
		fmt.Fprintln(a.Stderr, clean(advice))
	}
}

func (a *app) adviseOnRefusal(refusal *accountserver.Error, call api.Descriptor) string {
	switch refusal.Code {
	case accountserver.CodeUnauthenticated:
		if a.settings.context != "" {
			return "The context " + a.settings.context + ` has no key that is good here: run "accountctl login", or give --key-file.`
		}
		if a.keySource == "" {
			return "No key was sent. Give --key-file FILE: the first administrator's is admin.key in the server's data directory."
		}
		return "The key from " + a.keySource + " is not good here. Give another with --key-file; on the server's host, \"accountserver new-admin-key\" makes one."
	case accountserver.CodeNotFound:
		if call.Target == api.TargetUser && refusal.Message == "no such user" {
			return `"accountctl user list TEXT" finds users by any part of a name or an address.`
		}
	case accountserver.CodeForbidden:
		return adviseOnForbidden(refusal.Message, call)
	case accountserver.CodeThrottled, accountserver.CodeUnavailable:
		if refusal.RetryAfter > 0 {
			return fmt.Sprintf("Try again in %s.", refusal.RetryAfter)
		}
		return "Try again later."
	case accountserver.CodeInternal:
		return "The server's log has the cause, under request_id " + refusal.RequestID + "."
	}
	return ""
}

// adviseOnForbidden goes by the server's words: what the caller lacks need not be
// the call's own permission, or a permission at all.
func adviseOnForbidden(message string, call api.Descriptor) string {
	_, rest, _ := strings.Cut(message, "needs the permission ")
	if words := strings.Fields(rest); len(words) > 0 {
		return fmt.Sprintf(`Use another --key-file, or ask an administrator for "accountctl permission grant %s --username NAME" (or --principal).`,
			strings.TrimRight(words[0], ",:;"))
	}
	advice := `"accountctl whoami" shows who is calling, and with what rights.`
	if call.Summary != "" {
		advice += fmt.Sprintf(` "accountctl %s --help" says who may.`, strings.ReplaceAll(dashed(call.Path), "/", " "))
	}
	return advice
}

func (a *app) adviseOnConnection(err error) string {
	_, wrongName := errors.AsType[x509.HostnameError](err)
	_, untrusted := errors.AsType[*tls.CertificateVerificationError](err)
	_, noHost := errors.AsType[*net.DNSError](err)
	op, _ := errors.AsType[*net.OpError](err)
	failure, _ := errors.AsType[*url.Error](err)
	switch {
	case failure == nil:
		return ""
	case errors.Is(err, syscall.ECONNREFUSED):
		return "Nothing listens there. Start the server (\"make run\", or \"systemctl start accountserver\"), or name another with --url."
	case wrongName:
		return "Give --url with a name that the server's certificate has."
	case untrusted:
		return "Give the server's CA with --ca FILE. One that it made itself is tls/ca.pem in its data directory."
	case op != nil && op.Op == "remote error" && a.settings.ClientCert != "":
		return "The server may have refused " + a.settings.ClientCert + ": it is expired or revoked, its user is disabled, or its CA is not trusted at this address."
	case op != nil && op.Op == "remote error":
		return "The server may want a client certificate from its CA: give --client-cert and --client-key-file."
	case errors.Is(err, http.ErrSchemeMismatch):
		return "That server speaks plain HTTP: give --url with http://."
	case noHost:
		return "Check the host's name in --url."
	case failure.Timeout():
		return "The server did not answer in time, so a write may or may not have been made. Check --url, or raise --request-timeout."
	}
	return "Check --url, and that the server is running. If it asks for a client certificate, give --client-cert and --client-key-file."
}
