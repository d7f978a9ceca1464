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

// stormpathKinds is the folders that an export has beside accounts.
var stormpathKinds = []string{
	"accountStoreMappings", "apiKeys", "applications", "directories", "groupMemberships", "groups",
	"organizationAccountStoreMappings", "organizations", "providers",
}

// stormpathFolder is the folder of a Stormpath export, or one above or below it.
var stormpathFolder = format{
	name: "stormpath", folders: true,
	fits: func(_ *reader, s *source) bool { return s.isFolder() },
	open: func(r *reader, s *source) (scan, error) {
		if s.path == "" {
			return nil, errors.New("--format stormpath reads a folder")
		}
		return func(each func(Row) error) error { return r.readStormpath(s.path, each) }, nil
	},
}

func (r *reader) readStormpath(root string, each func(Row) error) error {
	root, err := filepath.Abs(root)
	if err == nil {
		root, err = filepath.EvalSymlinks(root)
	}
	if err != nil {
		return err
	}
	byKind := map[string][]string{}
	err = filepath.WalkDir(root, func(path string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() && !strings.HasPrefix(entry.Name(), ".") && strings.EqualFold(filepath.Ext(path), ".json") {
			kind := stormpathKind(root, path)
			byKind[kind] = append(byKind[kind], path)
		}
		return err
	})
	if err != nil {
		return err
	}
	files, directories := byKind["accounts"], map[string]bool{}
	if len(files) == 0 {
		return errors.New("the folder has neither Bridge's Accounts.csv nor Stormpath's accounts/DIRECTORY/ID.json, nor the files of another format")
	}
	for _, path := range files {
		directories[filepath.Dir(path)] = true
	}
	for kind := range byKind {
		if kind != "accounts" && kind != "groups" && kind != "groupMemberships" {
			r.unused[kind] = true
		}
	}
	groups, err := readStormpathGroups(byKind["groups"], byKind["groupMemberships"])
	if err != nil {
		return err
	}
	for i, path := range files {
		row := Row{File: strings.TrimPrefix(path[len(root):], string(os.PathSeparator)), Progress: float64(i+1) / float64(len(files))}
		// An address is unique within a directory, as it is within a tenant.
		if len(directories) > 1 && r.Tenant == "" {
			row.User.Tenant = filepath.Base(filepath.Dir(path))
		}
		row.fail(r.readStormpathAccount(&row, path))
		row.fail(groups.giveRoles(&row))
		if err := each(row); err != nil {
			return err
		}
	}
	return nil
}

// stormpathKind names what a file holds, by the nearest folder that says so.
func stormpathKind(root, path string) string {
	if path == root {
		return "accounts"
	}
	for folder, depth := filepath.Dir(path), 1; depth <= 2 || len(folder) > len(root); folder, depth = filepath.Dir(folder), depth+1 {
		if name := filepath.Base(folder); slices.Contains(stormpathKinds, name) || name == "accounts" && depth <= 2 {
			return name
		}
	}
	top, _, _ := strings.Cut(strings.TrimPrefix(filepath.ToSlash(path[len(root):]), "/"), "/")
	return top
}

// readJSON drops the decoder's own message, which may quote a value.
func readJSON[T any](path string) (value T, err error) {
	text, err := textfile.Read(path)
	if err == nil && json.Unmarshal([]byte(text), &value) != nil {
		err = errors.New("it is not a JSON object as Stormpath writes them")
	}
	return value, err
}

type stormpathObject struct {
	ID     string `json:"id"`
	Name   string `json:"name"`
	Status string `json:"status"`
}

type stormpathMembership struct {
	Account stormpathObject `json:"account"`
	Group   stormpathObject `json:"group"`
}

// stormpathGroups is keyed by ids.
type stormpathGroups struct {
	groups    map[string]stormpathObject
	byAccount map[string][]string
}

// readStormpathGroups stops at a faulty file, since whose role it holds cannot be told.
func readStormpathGroups(groupFiles, membershipFiles []string) (stormpathGroups, error) {
	g := stormpathGroups{groups: map[string]stormpathObject{}, byAccount: map[string][]string{}}
	for _, path := range groupFiles {
		group, err := readJSON[stormpathObject](path)
		if err != nil {
			return g, fmt.Errorf("%s: %w", path, err)
		}
		g.groups[group.ID] = group
	}
	for _, path := range membershipFiles {
		member, err := readJSON[stormpathMembership](path)
		if err == nil && (member.Account.ID == "" || member.Group.ID == "") {
			err = errors.New("it lacks account.id or group.id")
		}
		if err != nil {
			return g, fmt.Errorf("%s: %w", path, err)
		}
		g.byAccount[member.Account.ID] = append(g.byAccount[member.Account.ID], member.Group.ID)
	}
	return g, nil
}

func (g stormpathGroups) giveRoles(row *Row) error {
	for _, id := range g.byAccount[row.User.ID] {
		group, known := g.groups[id]
		if !known {
			return fmt.Errorf("it is in the group %s, which the folder lacks", id)
		}
		if group.Status != "DISABLED" {
			row.User.Roles = append(row.User.Roles, group.Name)
		}
	}
	return nil
}

func (r *reader) readStormpathAccount(row *Row, path string) error {
	account, err := readJSON[map[string]jsontext.Value](path)
	if err != nil {
		return err
	}
	var custom map[string]jsontext.Value
	for _, name := range slices.Sorted(maps.Keys(account)) {
		switch value, field := jsonText(account[name]), stormpathFields[name]; {
		case value == "", name == "href", name == "directory":
		case name == "emailVerificationStatus":
			row.User.EmailVerified = value == "VERIFIED"
		case name == "customData":
			if json.Unmarshal(account[name], &custom) != nil {
				return errors.New("customData is not an object")
			}
		default:
			r.take(row, name, field, value)
		}
	}
	for name, value := range custom {
		if text := jsonText(value); text != "" && name != "href" && name != "createdAt" && name != "modifiedAt" {
			r.takeAttribute(row, "customData."+name, name, text)
		}
	}
	return nil
}
