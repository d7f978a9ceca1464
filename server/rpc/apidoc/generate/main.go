// Generate rewrites the pages in docs/api, the index in API.md, and openapi.json. Run it from the module's root.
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
	if err := errors.Join(rewritePages(), rewriteOpenAPI("openapi.json")); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

func rewritePages() error {
	index, err := os.ReadFile(apidoc.IndexPage)
	if err != nil {
		return err
	}
	pages, err := apidoc.Pages(string(index), api.Calls())
	if err != nil {
		return err
	}
	// Emptying the folder removes the page of a topic that is gone.
	err = errors.Join(os.RemoveAll(apidoc.Folder), os.MkdirAll(apidoc.Folder, 0o755))
	for path, text := range pages {
		err = errors.Join(err, os.WriteFile(path, []byte(text), 0o644))
	}
	return err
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
