package cli

import (
	"strconv"

	"github.com/spf13/pflag"

	"accountserver/api"
	"accountserver/client"
)

// writeFlags are the flags that a write has beside those of its request.
type writeFlags struct {
	comment, idempotencyKey string
	dryRun, yes             bool
	ifVersion               *int64
}

func (w *writeFlags) add(flags *pflag.FlagSet, d api.Descriptor) {
	if !d.Write {
		return
	}
	flags.StringVar(&w.comment, "comment", "", "The reason, as `TEXT` for the audit log.")
	flags.BoolVar(&w.dryRun, "dry-run", false, "Check and answer, but change nothing.")
	flags.Func("if-version", "Refuse unless the user is still at version `N`.", func(text string) error {
		version, err := strconv.ParseInt(text, 10, 64)
		w.ifVersion = &version
		return err
	})
	flags.StringVar(&w.idempotencyKey, "idempotency-key", "", "Makes the same command safe to run again with this `TEXT`, for 24 hours.")
	flags.BoolVarP(&w.yes, "yes", "y", false, "Do not ask first.")
	flags.Lookup("yes").Hidden = !d.Deletes
	// The server refuses it, and says why.
	flags.Lookup("dry-run").Hidden = d.SpendsCredential
}

func (w *writeFlags) options() []client.Option {
	options := []client.Option{client.Comment(w.comment), client.IdempotencyKey(w.idempotencyKey)}
	if w.dryRun {
		options = append(options, client.DryRun())
	}
	if w.ifVersion != nil {
		options = append(options, client.IfVersion(*w.ifVersion))
	}
	return options
}

func (w *writeFlags) tellIfDry(a *app) {
	if w.dryRun {
		a.tell("This was a dry run: nothing was changed.")
	}
}

func (w *writeFlags) asks(d api.Descriptor) bool { return d.Deletes && !w.yes && !w.dryRun }

func (w *writeFlags) confirm(a *app, d api.Descriptor, what string) error {
	if !w.asks(d) {
		return nil
	}
	return a.confirm(strconv.Quote(what))
}
