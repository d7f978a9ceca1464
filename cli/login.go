package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/url"
	"os"
	"path/filepath"
	"reflect"
	"strings"

	"github.com/spf13/cobra"

	"accountserver"
	"accountserver/api"
	"accountserver/client"
	"accountserver/internal/atomicfile"
)

func init() {
	addCommand("", (*app).loginCommand)
	addCommand("", (*app).logoutCommand)
	addCommand("", (*app).whoamiCommand)
}

func (a *app) loginCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "login [URL]",
		Short: "Check a key or a password, and keep it for the next commands",
		Long: `Check an API key, a session's token or an SSO ticket, store it in a context, and make
that the current one. The key is asked for, or read from --key-file or standard input.
The context is named by --context, or else after the server's host.

With --username it asks for that user's password and second factor, and stores the
login session. The server checks a password only for a caller with the permission
auth.login, so --key-file or --client-cert must then give one.`,
		Example: `  accountctl login https://accounts.example.org:4040 --ca ca.pem
  accountctl login --username mira --key-file panel.key --context mira`,
		Args: cobra.MaximumNArgs(1), ValidArgsFunction: cobra.NoFileCompletions,
	}
	username := cmd.Flags().StringP("username", "u", "", "Sign in as the user of this `NAME`, by password.")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if len(args) > 0 {
			// It is not shown, since it may be the key.
			if !strings.Contains(args[0], "://") || a.settings.URL != "" {
				return usageErrorf("the argument must be a URL such as https://accounts.example.org:4040, in place of --url")
			}
			a.settings.URL = args[0]
		}
		return a.login(cmd.Context(), *username)
	}
	return cmd
}

func (a *app) login(ctx context.Context, username string) error {
	saved, err := a.readSettings(false)
	if err != nil {
		return err
	}
	getenv := a.contextEnv()
	name, err := a.loginContext(saved)
	if err == nil {
		err = saved.checkWritable()
	}
	if err != nil {
		return err
	}
	known, _ := saved.context(name)
	spelt, keyFile := saved.loginKeyFile(name)
	// The key that is being replaced is not used to sign in.
	if known.KeyFile == keyFile || known.URL != a.settings.URL {
		known.KeyFile = ""
	}
	keyGiven := a.settings.KeyFile != ""
	config, err := a.connectionFrom(known, getenv, username != "")
	if err != nil {
		return usageError{err}
	}
	switch {
	case username != "":
		config.Token, err = a.signIn(ctx, config, username)
	case !keyGiven:
		config.Token, err = a.secret("API key or token", false)
		if config.Token, a.keySource = strings.TrimSpace(config.Token), "standard input"; err != nil || config.Token == "" {
			err = usageErrorf("give a key on standard input or with --key-file, or sign in with --username")
		}
	}
	if err != nil {
		return err
	}
	if a.connection, err = client.New(config); err != nil {
		return usageError{err}
	}
	caller, err := client.Do(ctx, a.connection, api.CallerGet, api.Empty{})
	if err != nil {
		return callError{error: err, call: api.CallerGet.Descriptor}
	}
	a.settings.KeyFile = spelt
	saved.set(name, "current_context")
	if err := errors.Join(saved.setContext(name, a.settings), os.MkdirAll(filepath.Dir(keyFile), 0o700)); err != nil {
		return err
	}
	if err := atomicfile.Write(keyFile, []byte(config.Token+"\n"), 0o600); err != nil {
		return err
	}
	if err := saved.write(); err != nil {
		return err
	}
	a.tell("Signed in to %s as %s. The current context is %s.", a.settings.URL, caller.Actor, name)
	if caller.PasswordChangeOnly {
		a.tell(`The password is temporary, and this login session can only change it: see "accountctl user change-password --help".`)
	} else if caller.EnrolmentOnly {
		a.tell(`This login session can only enrol a second factor: see "accountctl user enable-otp --help".`)
	}
	if a.Getenv("ACCOUNTCTL_KEY") != "" || a.Getenv("ACCOUNTCTL_KEY_FILE") != "" {
		a.tell("A key in the environment comes before it, unless you give --context %s.", name)
	}
	return nil
}

// loginContext settles the URL, and names the context that will hold it.
func (a *app) loginContext(saved *savedSettings) (string, error) {
	s, current := &a.settings, a.contextName(saved)
	s.URL = cmp.Or(s.URL, saved.Contexts[s.context].URL, a.Getenv("ACCOUNTCTL_URL"), saved.Contexts[current].URL, saved.Default.URL, a.LocalURL)
	if s.context != "" || saved.Contexts[current].URL == s.URL {
		return current, checkContextName(current)
	}
	first, _, _ := strings.Cut(s.URL, ",")
	parsed, err := url.Parse(first)
	if err != nil || checkContextName(strings.ToLower(parsed.Hostname())) != nil {
		return "", usageErrorf("name the context with --context")
	}
	name := strings.ToLower(parsed.Hostname())
	if other := saved.Contexts[name].URL; other != "" && other != s.URL {
		return "", usageErrorf("the context %s is for %s: name this one with --context", name, other)
	}
	return name, nil
}

// signIn returns the token of a new login session.
func (a *app) signIn(ctx context.Context, config client.Config, username string) (string, error) {
	panel, err := client.New(config)
	if err != nil {
		return "", usageError{err}
	}
	defer panel.Close()
	request := api.AuthLoginRequest{LoginName: api.LoginName{Username: username}, Service: "accountctl"}
	if request.Password, err = a.secret("password", false); err != nil {
		return "", usageErrorf("reading the password: %w", err)
	}
	reply, err := client.Do(ctx, panel, api.AuthLogin, request)
	if errors.Is(err, accountserver.CodeSecondFactorRequired) {
		if code, unread := a.secret("code from the authenticator, or a recovery code", false); unread == nil {
			if digits := strings.ReplaceAll(code, " ", ""); len(digits) <= 8 && strings.Trim(digits, "0123456789") == "" {
				request.OTP = digits
			} else {
				request.RecoveryCode = code
			}
			reply, err = client.Do(ctx, panel, api.AuthLogin, request)
		}
	}
	if err != nil {
		return "", callError{error: err, call: api.AuthLogin.Descriptor}
	}
	return reply.Token, nil
}

func (a *app) logoutCommand() *cobra.Command {
	return &cobra.Command{
		Use: "logout", Short: "End the login session, and forget the key that login stored",
		Long:    `Forget the key that login stored for the context. A login session is ended too. An API` + "\n" + `key stays good until "accountctl apikey revoke".`,
		Example: "  accountctl logout", Args: cobra.NoArgs, ValidArgsFunction: cobra.NoFileCompletions,
		RunE: func(cmd *cobra.Command, _ []string) error { return a.logout(cmd.Context()) },
	}
}

func (a *app) logout(ctx context.Context) error {
	saved, err := a.readSettings(true)
	if err != nil {
		return err
	}
	name := a.contextName(saved)
	if spelt, _ := saved.loginKeyFile(name); name == "" || saved.Contexts[name].KeyFile != spelt {
		return usageErrorf("login has stored no key for this context")
	}
	// It is the stored key that is ended, whatever flags and the environment say.
	a.settings = settings{file: a.settings.file, context: name, timeout: a.settings.timeout}
	c, err := a.client()
	if err != nil {
		return err
	}
	caller, err := client.Do(ctx, c, api.CallerGet, api.Empty{})
	if err == nil && strings.HasPrefix(caller.Credential, "session:") {
		_, err = client.Do(ctx, c, api.AuthLogout, api.SessionTokenRequest{})
	}
	if err != nil && !errors.Is(err, accountserver.CodeUnauthenticated) {
		return fmt.Errorf("the key is still stored: %w", err)
	}
	if err := errors.Join(saved.forgetKey(name), saved.write()); err != nil {
		return err
	}
	a.tell("Signed out of the context %s.", name)
	return nil
}

type whoamiReply struct {
	URL     string `json:"url"`
	Context string `json:"context,omitzero"`
	KeyFrom string `json:"key_from,omitzero"`
	api.CallerGetReply
}

func (a *app) whoamiCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use: "whoami", Short: "Show which server is called, as whom, and with what rights", Example: "  accountctl whoami",
		Args: cobra.NoArgs, ValidArgsFunction: cobra.NoFileCompletions,
		RunE: func(cmd *cobra.Command, _ []string) error {
			c, err := a.client()
			if err != nil {
				return err
			}
			caller, err := client.Do(cmd.Context(), c, api.CallerGet, api.Empty{})
			if err != nil {
				return callError{error: err, call: api.CallerGet.Descriptor}
			}
			return a.print(whoamiReply{a.settings.URL, a.settings.context, a.keySource, caller})
		},
	}
	a.prints(cmd, reflect.TypeFor[whoamiReply]())
	return cmd
}
