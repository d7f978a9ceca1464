package importer

import (
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"accountserver/internal/textfile"
)

var stormpathFields = map[string]string{
	"id": "id", "username": "name", "email": "email", "givenName": "first_name", "middleName": "attributes.middle_name",
	"surname": "last_name", "fullName": "display_name", "status": "status", "password": "password_hash",
	"createdAt": "created_at", "modifiedAt": "updated_at", "passwordModifiedAt": "password_changed_at",
}

// readStormpath takes the export's folder, or one above or below it.
func (r *reader) readStormpath(root string) error {
	if len(r.Map) > 0 {
		return errors.New("--map is for CSV and LDIF, and this is stormpath")
	}
	root, err := filepath.Abs(root)
	if err == nil {
		root, err = filepath.EvalSymlinks(root)
	}
	if err != nil {
		return err
	}
	var files []string
	directories := map[string]bool{}
	err = filepath.WalkDir(root, func(path string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() || strings.HasPrefix(entry.Name(), ".") || !strings.EqualFold(filepath.Ext(path), ".json") {
			return err
		}
		if folder := filepath.Dir(path); filepath.Base(folder) == "accounts" || filepath.Base(filepath.Dir(folder)) == "accounts" || path == root {
			files, directories[folder] = append(files, path), true
		} else {
			kind, _, _ := strings.Cut(strings.TrimPrefix(filepath.ToSlash(path[len(root):]), "/"), "/")
			r.unused[kind] = true
		}
		return nil
	})
	if err != nil {
		return err
	}
	if len(files) == 0 {
		return errors.New("the folder has neither Bridge's Accounts.csv nor Stormpath's accounts/DIRECTORY/ID.json")
	}
	for i, path := range files {
		row := Row{File: strings.TrimPrefix(path[len(root):], string(os.PathSeparator)), Progress: float64(i+1) / float64(len(files))}
		// An address is unique within a directory, as it is within a tenant.
		if len(directories) > 1 && r.Tenant == "" {
			row.User.Tenant = filepath.Base(filepath.Dir(path))
		}
		row.fail(r.readStormpathAccount(&row, path))
		if err := r.emit(row); err != nil {
			return err
		}
	}
	return nil
}

func (r *reader) readStormpathAccount(row *Row, path string) error {
	text, err := textfile.Read(path)
	if err != nil {
		return err
	}
	var account, custom map[string]jsontext.Value
	if json.Unmarshal([]byte(text), &account) != nil {
		return errors.New("it is not a JSON object")
	}
	for _, name := range slices.Sorted(maps.Keys(account)) {
		switch value, field := jsonText(account[name]), stormpathFields[name]; {
		case value == "", name == "href", name == "directory":
		case name == "emailVerificationStatus":
			row.User.EmailVerified = value == "VERIFIED"
		case name == "customData":
			if json.Unmarshal(account[name], &custom) != nil {
				return errors.New("customData is not an object")
			}
		case field == "":
			r.unused[name] = true
		default:
			if err := row.set(field, value, dates{zone: r.Zone}); err != nil {
				row.fail(fmt.Errorf("%s %w", name, err))
			}
		}
	}
	for name, value := range custom {
		if text := jsonText(value); text != "" && name != "href" && name != "createdAt" && name != "modifiedAt" {
			row.setAttribute(name, text)
		}
	}
	return nil
}

// jsonText returns a string's text, "" for null, and any other value as JSON.
func jsonText(value jsontext.Value) (text string) {
	if value = value.Clone(); json.Unmarshal(value, &text) != nil && value.Compact() == nil {
		return string(value)
	}
	return text
}
