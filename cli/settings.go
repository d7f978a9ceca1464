package cli

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/spf13/pflag"

	"accountserver/client"
)

// settings say where the server is, and who calls it.
type settings struct {
	URL        string `yaml:"url"`
	CA         string `yaml:"ca"`
	KeyFile    string `yaml:"key_file"`
	ClientCert string `yaml:"client_cert"`
	ClientKey  string `yaml:"client_key_file"`

	file, context string
	timeout       time.Duration
}

func (s *settings) files() []*string {
	return []*string{&s.CA, &s.KeyFile, &s.ClientCert, &s.ClientKey}
}

func (s *settings) addFlags(flags *pflag.FlagSet) {
	flags.StringVar(&s.URL, "url", "", "The server's `URL`. Several, with commas between them, are tried in turn.")
	flags.StringVar(&s.CA, "ca", "", "The `FILE` of the CA that signed the server's certificate.")
	flags.StringVar(&s.KeyFile, "key-file", "", "The `FILE` of an API key, a session's token or an SSO ticket; - is standard input.")
	flags.StringVar(&s.ClientCert, "client-cert", "", "The `FILE` of a client certificate.")
	flags.StringVar(&s.ClientKey, "client-key-file", "", "The `FILE` of that certificate's key.")
	flags.StringVar(&s.context, "context", "", "The `NAME` of the saved settings to use, in place of the current ones.")
	flags.StringVar(&s.file, "config", "", "The `FILE` of settings.")
	flags.DurationVar(&s.timeout, "request-timeout", 90*time.Second, "How long to wait for each reply.")
}

// client returns the connection that the settings describe.
func (a *app) client() (*client.Client, error) {
	if a.connection != nil {
		return a.connection, nil
	}
	config, err := a.clientConfig()
	if err == nil {
		a.connection, err = client.New(config)
	}
	if err != nil {
		return nil, usageError{err}
	}
	return a.connection, nil
}

// contextName is "" where no context is chosen.
func (a *app) contextName(saved *savedSettings) string {
	return cmp.Or(a.settings.context, a.Getenv("ACCOUNTCTL_CONTEXT"), saved.Current)
}

func (a *app) clientConfig() (config client.Config, err error) {
	file, err := a.readSettings(true)
	if err != nil {
		return config, err
	}
	name, getenv, chosen := a.contextName(file), a.contextEnv(), a.settings.context != ""
	saved, err := file.context(name)
	if err != nil {
		return config, err
	}
	// A context's key goes to no server but its own.
	if url := cmp.Or(a.settings.URL, getenv("ACCOUNTCTL_URL")); name != "" && url != "" && url != saved.URL {
		name, saved = "", settings{}
	}
	a.settings.context = name
	// Who has signed out of a context does not become the administrator by that.
	return a.connectionFrom(saved, getenv, name == "" && !chosen)
}

// contextEnv hides the environment if a flag names a context. A key that the environment
// has for one server must not go to another.
func (a *app) contextEnv() func(string) string {
	if a.settings.context != "" {
		return func(string) string { return "" }
	}
	return a.Getenv
}

// connectionFrom fills the settings that no flag gave. localKey lets it take the
// administrator's key from this host.
func (a *app) connectionFrom(saved settings, getenv func(string) string, localKey bool) (config client.Config, err error) {
	s := &a.settings
	s.URL = cmp.Or(s.URL, getenv("ACCOUNTCTL_URL"), saved.URL, a.LocalURL)
	s.CA = cmp.Or(s.CA, getenv("ACCOUNTCTL_CA"), saved.CA)
	s.ClientCert = cmp.Or(s.ClientCert, getenv("ACCOUNTCTL_CLIENT_CERT"), saved.ClientCert)
	s.ClientKey = cmp.Or(s.ClientKey, getenv("ACCOUNTCTL_CLIENT_KEY_FILE"), saved.ClientKey)
	if key := getenv("ACCOUNTCTL_KEY"); key != "" && s.KeyFile == "" {
		config.Token, a.keySource = key, "ACCOUNTCTL_KEY"
	} else {
		s.KeyFile = cmp.Or(s.KeyFile, getenv("ACCOUNTCTL_KEY_FILE"), saved.KeyFile)
	}
	// What is found without being asked for goes to the local server alone.
	if strings.TrimSuffix(s.URL, "/") == a.LocalURL {
		if err := a.findLocalFiles(localKey && config.Token == "" && s.KeyFile == "" && s.ClientCert == ""); err != nil {
			return config, err
		}
	}
	if s.KeyFile != "" {
		if config.Token, err = a.readKey(s.KeyFile); err != nil {
			return config, err
		}
		a.keySource = s.KeyFile
	}
	for url := range strings.SplitSeq(s.URL, ",") {
		config.URLs = append(config.URLs, strings.TrimSpace(url))
	}
	config.CAFile, config.CertFile, config.CertKeyFile = s.CA, s.ClientCert, s.ClientKey
	config.Timeout, config.Attempts = s.timeout, 3
	return config, nil
}

func (a *app) readKey(file string) (string, error) {
	text, err := a.readLine(file)
	if err != nil {
		return "", fmt.Errorf("reading the key: %w", err)
	}
	if text = strings.TrimSpace(text); text == "" || strings.ContainsAny(text, " \n") {
		return "", fmt.Errorf("%s must hold a key, on one line", file)
	}
	return text, nil
}

// findLocalFiles takes the CA and the key from one data directory, so that a CA
// in the working directory cannot vouch for a server to get another's key.
func (a *app) findLocalFiles(wantKey bool) error {
	for _, dir := range a.DataDirs {
		ca, key := filepath.Join(dir, "tls", "ca.pem"), filepath.Join(dir, "admin.key")
		_, caErr := os.Stat(ca)
		_, keyErr := os.Stat(key)
		if wantKey && errors.Is(keyErr, fs.ErrPermission) {
			return fmt.Errorf("%s is closed to this user: use sudo, or give --key-file and --ca", dir)
		}
		if caErr != nil && keyErr != nil {
			continue
		}
		if caErr == nil {
			a.settings.CA = cmp.Or(a.settings.CA, ca)
		}
		if keyErr == nil && wantKey {
			a.settings.KeyFile = key
		}
		break
	}
	return nil
}
