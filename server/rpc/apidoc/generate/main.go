// Generate rewrites the reference in API.md, and openapi.json. Run it from the module's root.
package main

import (
	"errors"
	"fmt"
	"io/fs"
	"os"

	"accountserver/api"
	"accountserver/server/rpc/apidoc"
)

func main() {
	if err := errors.Join(rewrite("API.md"), rewriteOpenAPI("openapi.json")); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

func rewrite(path string) error {
	page, err := os.ReadFile(path)
	if err != nil {
		return err
	}
	updated, err := apidoc.Update(string(page), api.Calls())
	if err != nil {
		return err
	}
	return os.WriteFile(path, []byte(updated), 0o644)
}

// rewriteOpenAPI refuses a change that would break what the file promised.
func rewriteOpenAPI(path string) error {
	current, err := apidoc.OpenAPI(api.Calls())
	if err != nil {
		return err
	}
	released, err := os.ReadFile(path)
	if err == nil {
		err = apidoc.Breaks(released, current)
	}
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return fmt.Errorf("%s is left as it is:\n%w", path, err)
	}
	return os.WriteFile(path, current, 0o644)
}
