package socketmap

import (
	"context"
	"errors"
	"strings"

	"accountserver"
	"accountserver/api"
	"accountserver/server"
)

// reply is one answer of socketmap_table(5).
type reply struct{ status, text string }

var notFound = reply{status: "NOTFOUND"}

func found(text string) reply { return reply{"OK", text} }

func tryAgain(reason string) reply { return reply{"TEMP", reason} }

// answer takes a request, "MAP KEY".
func answer(ctx context.Context, s *server.Server, from server.Origin, request string) reply {
	name, key, _ := strings.Cut(request, " ")
	var r reply
	var err error
	switch name {
	case "domains":
		r, err = ask(ctx, s, api.MailCheckDomain, from, api.MailDomainRequest{Name: key}, asDomain)
	case "aliases":
		r, err = ask(ctx, s, api.MailResolve, from, api.AddrRequest{Addr: key}, asAlias)
	case "mailboxes":
		r, err = ask(ctx, s, api.MailResolve, from, api.AddrRequest{Addr: key}, asMailbox)
	case "recipients":
		r, err = ask(ctx, s, api.MailResolve, from, api.AddrRequest{Addr: key}, asRecipient)
	case "senders":
		r, err = ask(ctx, s, api.MailGetSenders, from, api.AddrRequest{Addr: key}, asSenders)
	default:
		// Postfix takes this for a fault of its configuration, and defers the mail.
		return reply{"PERM", "the maps are domains, aliases, mailboxes, senders and recipients"}
	}
	switch {
	case err == nil:
		return r
	case errors.Is(err, accountserver.CodeInvalid):
		// The key is not even text, so nothing has it.
		return notFound
	}
	// None of these calls says "no such thing" by an error, so every other is a doubt.
	return tryAgain(err.Error())
}

func ask[Request, Reply any](ctx context.Context, s *server.Server, call api.Call[Request, Reply], from server.Origin, request Request, render func(Reply) reply) (reply, error) {
	answered, err := server.Invoke(ctx, s, call, from, request)
	return render(answered), err
}

func asDomain(r api.MailCheckDomainReply) reply {
	if !r.Hosted {
		return notFound
	}
	return found("hosted")
}

func asAlias(r api.MailResolveReply) reply {
	switch {
	case len(r.Targets) > 0:
		return found(strings.Join(r.Targets, ","))
	case r.Action == api.MailDefer:
		return tryAgain("the address takes no mail now")
	}
	return notFound
}

func asMailbox(r api.MailResolveReply) reply {
	if r.Maildir == "" {
		return notFound
	}
	return found(r.Maildir + "/")
}

func asRecipient(r api.MailResolveReply) reply {
	switch r.Action {
	case api.MailDefer:
		return found("450 4.2.1 The address takes no mail now")
	case api.MailReject:
		return found("550 5.2.1 The address takes no mail")
	}
	return notFound
}

func asSenders(r api.MailGetSendersReply) reply {
	if len(r.Senders) == 0 {
		return notFound
	}
	return found(strings.Join(r.Senders, ","))
}
