package importer

import (
	"cmp"
	"encoding/hex"
	"errors"
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"
)

// ldifFields gives the field of each attribute of a person, by attribute.key.
var ldifFields = map[string]string{
	"entryuuid": "id", "uid": "name", "samaccountname": "name", "uidnumber": "uid", "mail": "email",
	"displayname": "display_name", "givenname": "first_name", "sn": "last_name", "preferredlanguage": "lang",
	"userpassword": "password", "pwdchangedtime": "password_changed_at",
	"gidnumber": "gid", "homedirectory": "home", "unixhomedirectory": "home", "loginshell": "shell", "sshpublickey": "ssh_keys", "ipasshpubkey": "ssh_keys",
	"nsaccountlock": "disabled", "logindisabled": "disabled", "dspwpaccountdisabled": "disabled", "msdsuseraccountdisabled": "disabled",
	"createtimestamp": "created_at", "modifytimestamp": "updated_at", "whencreated": "created_at", "whenchanged": "updated_at",
	"dn": ignored, "objectclass": ignored, "structuralobjectclass": ignored, "changetype": ignored, "version": ignored,
	"entrycsn": ignored, "entrydn": ignored, "creatorsname": ignored, "modifiersname": ignored, "distinguishedname": ignored,
	"subschemasubentry": ignored, "hassubordinates": ignored, "memberof": ignored,
}

// ntHashes are the attributes that hold an NT hash, in hex or as its 16 bytes.
var ntHashes = []string{"sambantpassword", "ipanthash", "unicodepwd"}

// openDirectory reads the entries of a directory, in whichever form they were written.
// It goes through them once to learn the groups, and to find every doubt.
func (r *reader) openDirectory(entries func(each func(*entry) error) error) (scan, error) {
	groups := &directoryGroups{parents: map[string][]string{}, names: map[string]string{}}
	ids := unixIDs{map[int64]bool{}, map[int64]bool{}}
	err := entries(func(e *entry) error {
		switch e.kind() {
		case kindGroup:
			groups.add(r, e)
		case kindPerson:
			row := Row{Line: e.line}
			r.fillFromEntry(&row, e)
			r.hasUIDs = r.hasUIDs || row.User.UID != 0
			ids.uids[row.User.UID], ids.primaryGIDs[row.User.GID] = true, true
		}
		return nil
	})
	groups.rows = ids.number(r, groups.found)
	return func(each func(Row) error) error {
		if err := groups.emit(each); err != nil {
			return err
		}
		return entries(func(e *entry) error {
			row := Row{Line: e.line, Progress: e.progress, Err: e.wholeFault()}
			switch kind := e.kind(); {
			case row.Err != nil:
			case kind == kindPerson:
				r.fillFromEntry(&row, e)
				groups.join(r, &row, e)
			case kind == kindGroup, e.first("dn") == "":
				return nil
			default:
				r.passOver(kind)
				return nil
			}
			return each(row)
		})
	}, err
}

// wholeFault returns what is wrong with an entry, whatever its kind.
func (e *entry) wholeFault() error {
	switch result, change := e.first("result"), e.first("changetype"); {
	case len(e.attributes) == 1 && e.attributes[0].key == unreadable:
		return e.attributes[0].fault
	case e.first("dn") == "" && result != "" && !strings.HasPrefix(result, "0"):
		return fmt.Errorf("the search ended with %q, so the file lacks entries: search again with -E pr=500/noprompt, or use slapcat", result)
	case change != "" && !strings.EqualFold(change, "add"):
		return errors.New("the entry is a change, not a user")
	}
	return nil
}

// unreadable is the key of the one attribute of an entry that could not be read at all.
const unreadable = "?"

func (r *reader) fieldOfAttribute(a attribute) string {
	field := ldifFields[a.key]
	if locks[a.key] != nil {
		field = lockPrefix + a.key
	}
	// --map takes a field from the attribute of its choice, and so from no other.
	if !repeatable(field) && r.isMapped(field) {
		field = ""
	}
	return r.mapped(a.name, r.mapped(a.key, field))
}

func (r *reader) fillFromEntry(row *Row, e *entry) {
	user, filled := &row.User, map[string]bool{}
	if e.first("dn") == "" {
		row.fail(errors.New("the entry has no dn: an empty line may have split it from the one before"))
	}
	for _, a := range e.attributes {
		field := r.fieldOfAttribute(a)
		if a.fault == nil && field != "" && !utf8.ValidString(a.value) {
			a.fault = errors.New("is not UTF-8 text")
		}
		switch {
		case a.name == "":
			row.fail(a.fault)
		case a.key == "documentlocation" && field == "" && strings.HasPrefix(a.value, "accountserver:"):
			row.fail(errors.New("accountserver keeps this entry, and its status, tenant and second factors would be lost: move it with accountctl export --hashes"))
		case field == ignored:
		case field == "" && a.key == "cn" && a.fault == nil && utf8.ValidString(a.value):
			user.DisplayName = cmp.Or(user.DisplayName, trim(a.value))
		case field == "" && slices.Contains(ntHashes, a.key) && e.first("userpassword") == "" && !r.isMapped("password") && ntHash(a.value) != "":
			user.PasswordHash = ntHash(a.value)
		case field == "" && a.key == "ipauserauthtype" && trim(a.value) == "otp":
			row.loseFactor("its OTP token is not moved")
		case field == "":
			r.leave(a.name, trim(a.value), e.line)
		case a.fault != nil:
			row.refuse(a.name, field, a.fault)
		case trim(a.value) == "":
		case !r.isUnixValue(field, a.value):
		case field == "ssh_keys":
			user.SSHKeys = append(user.SSHKeys, trim(a.value))
		case filled[field] && !repeatable(field):
			r.unused[a.name+" (all but one value)"] = true
			// Of several names, the one in the DN counts, as it does with accounts in LDAP.
			if rdn, _, _ := strings.Cut(e.first("dn"), ","); field == "name" && strings.EqualFold(rdn, a.name+"="+trim(a.value)) {
				user.Name = trim(a.value)
			}
		default:
			filled[field] = true
			r.take(row, a.name, field, a.value)
		}
	}
	r.nameGroups(row)
	if user.Name == "" && user.Email == "" {
		row.fail(errors.New("the entry has neither uid nor mail: give the attribute of its name with --map ATTRIBUTE=name"))
	}
}

func ntHash(value string) string {
	const size = 16
	if len(value) == size {
		return "{NT}" + hex.EncodeToString([]byte(value))
	}
	if raw, err := hex.DecodeString(trim(value)); err == nil && len(raw) == size {
		return "{NT}" + trim(value)
	}
	return ""
}

// isMapped reports whether --map takes the field from an attribute of its choice.
func (r *reader) isMapped(field string) bool {
	for _, mapped := range r.Map {
		if mapped == field && field != ignored {
			return true
		}
	}
	return false
}
