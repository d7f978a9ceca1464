// Generate rewrites the reference in API.md. Run it from the module's root.
package main

import (
	"fmt"
	"os"

	"accountserver/api"
	"accountserver/internal/apidoc"
)

func main() {
	if err := rewrite("API.md"); err != nil {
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
