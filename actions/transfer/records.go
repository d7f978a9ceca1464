package transfer

import (
	"cmp"
	"context"
	"fmt"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/go-json-experiment/json"

	"accountserver"
	"accountserver/actions"
	"accountserver/actions/audit"
	"accountserver/api"
	"accountserver/backend"
	"accountserver/internal/secrets"
)

// readers is who may see each kind of record. A kind that is not listed is for
// administrators.
var readers = map[string]accountserver.Permission{
	"audit_entry": accountserver.PermissionAuditRead,
	"api_key":     accountserver.PermissionAccessRead, "grant": accountserver.PermissionAccessRead,
	"member": accountserver.PermissionAccessRead, "project_role": accountserver.PermissionAccessRead,
	"acme_certificate": accountserver.PermissionCertRead, "expiry": accountserver.PermissionUserRead,
	"ssh_certificate": accountserver.PermissionSSHRead, "ssh_grant": accountserver.PermissionSSHRead,
	"deletion":    accountserver.PermissionUserRead,
	"former_name": accountserver.PermissionUserRead,
	"identity":    accountserver.PermissionUserRead,
	"login_entry": accountserver.PermissionHistoryRead, "login_device": accountserver.PermissionHistoryRead,
	"login_country": accountserver.PermissionHistoryRead, "last_login": accountserver.PermissionHistoryRead,

	"oidc_grant": accountserver.PermissionUserRead, "oidc_use": accountserver.PermissionUserRead,
}

// elsewhere is the kinds that the user itself shows, that only repeat another, or
// whose exact times are not to be shown.
var elsewhere = []string{"identifier", "consent", "signature_chunk", "event", "hosted_address", "reply", "throttle_count", "unlinked_identity"}

var (
	secretColumn = regexp.MustCompile(`digest|hash|secret|token|password|payload`)
	wordStart    = regexp.MustCompile(`(.)([A-Z][a-z])`)
)

// userTable is a table whose rows can be about a user.
type userTable struct {
	kind, method string
	filter       reflect.Type
	// column names the user: user_id, subject_id or username.
	column string
}

// userTables finds the tables in the contract itself, so that a new one cannot
// be left out of a user's export.
var userTables = sync.OnceValue(func() (found []userTable) {
	for method := range reflect.TypeFor[backend.Tables]().Methods() {
		if method.Type.NumIn() != 0 || method.Type.NumOut() != 1 {
			continue
		}
		list, ok := method.Type.Out(0).MethodByName("List")
		if !ok || list.Type.NumIn() != 3 || list.Type.In(2) != reflect.TypeFor[backend.Span]() {
			continue
		}
		row := list.Type.Out(0).Elem()
		table := userTable{kind: strings.ToLower(wordStart.ReplaceAllString(row.Name(), "${1}_$2")), method: method.Name, filter: list.Type.In(1)}
		for _, column := range []string{"username", "subject_id", "user_id"} {
			if fieldIndex(row, column) >= 0 {
				table.column = column
			}
		}
		again := slices.ContainsFunc(found, func(other userTable) bool { return other.kind == table.kind })
		if table.column != "" && !again && !slices.Contains(elsewhere, table.kind) {
			found = append(found, table)
		}
	}
	return found
})

// fieldIndex finds a row's column, or a filter's condition of equality, or is -1.
func fieldIndex(of reflect.Type, column string) int {
	for field := range of.Fields() {
		if field.Tag.Get("db") == column && field.Tag.Get("op") == "" {
			return field.Index[0]
		}
	}
	return -1
}

// list returns the rows that have the value in the column, or all of them if the
// table has no such condition.
func (t userTable) list(ctx context.Context, tables backend.Tables, column, value string, span backend.Span) (reflect.Value, error) {
	filter := reflect.New(t.filter).Elem()
	if i := fieldIndex(t.filter, column); i >= 0 && filter.Field(i).Kind() == reflect.Slice {
		filter.Field(i).Set(reflect.ValueOf([]string{value}))
	} else if i >= 0 {
		filter.Field(i).Set(reflect.ValueOf(&value))
	}
	table := reflect.ValueOf(&tables).Elem().MethodByName(t.method).Call(nil)[0]
	results := table.MethodByName("List").Call([]reflect.Value{reflect.ValueOf(ctx), filter, reflect.ValueOf(span)})
	err, _ := results[1].Interface().(error)
	return results[0], err
}

func (t userTable) about(ctx context.Context, tables backend.Tables, account *backend.Account) (records []api.UserRecord, err error) {
	column, value := t.column, account.ID
	// The audit log is indexed by name, and a refusal in it has no id.
	if column == "username" || t.kind == "audit_entry" {
		column, value = "username", account.Name
	}
	rows, err := t.list(ctx, tables, column, value, backend.Span{})
	if err != nil {
		return nil, err
	}
	for _, row := range rows.Seq2() {
		fields, err := showRow(row)
		if err != nil {
			return nil, err
		}
		if fields[column] == value && cmp.Or(fields["user_id"], account.ID) == account.ID {
			records = append(records, api.UserRecord{Kind: t.kind, Fields: fields})
		}
	}
	return records, nil
}

// showRow leaves out what is secret by its type or by its name.
func showRow(row reflect.Value) (map[string]string, error) {
	fields := map[string]string{}
	for declared, field := range row.Fields() {
		column := declared.Tag.Get("db")
		if field.IsZero() || secretColumn.MatchString(column) {
			continue
		}
		switch value := field.Interface().(type) {
		case secrets.Sealed, []byte:
		case backend.Time:
			fields[column] = showTime(value)
		default:
			if field.Kind() != reflect.Struct {
				fields[column] = fmt.Sprint(value)
				continue
			}
			// The only other struct that a column can be is a backend.JSON.
			text, err := json.Marshal(field.Field(0).Interface(), json.Deterministic(true))
			if err != nil {
				return nil, err
			}
			fields[column] = string(text)
		}
	}
	return fields, nil
}

func showTime(t backend.Time) string { return t.Std().Format(time.RFC3339Nano) }

// leftBehind reports whether a deleted user's records still carry the id.
func leftBehind(ctx context.Context, tables backend.Tables, id string) (bool, error) {
	for _, t := range userTables() {
		if t.column == "username" || t.kind == "audit_entry" || fieldIndex(t.filter, t.column) < 0 {
			continue
		}
		if rows, err := t.list(ctx, tables, t.column, id, backend.Span{Limit: 1}); err != nil || rows.Len() > 0 {
			return true, err
		}
	}
	return false, nil
}

func (s *Service) exportData(ctx context.Context, c *actions.Call, request *api.UserExportDataRequest) (reply api.UserExportDataReply, err error) {
	account, tables := c.Account, s.pipeline.Read()
	if request.Hashes && !c.Caller.Can(accountserver.PermissionHashRead, account.Tenant) {
		return reply, actions.Lacks(accountserver.PermissionHashRead)
	}
	if reply.User, reply.Withheld, err = s.exportUser(ctx, c, tables, account, request.Hashes); err != nil {
		return reply, err
	}
	reply.Records = credentialRecords(account.Credentials)
	for _, table := range userTables() {
		permission := cmp.Or(readers[table.kind], accountserver.PermissionAdmin)
		if !c.Caller.Can(permission, account.Tenant) {
			reply.Withheld = append(reply.Withheld, table.kind)
			continue
		}
		records, err := table.about(ctx, tables, account)
		if err != nil {
			return reply, err
		}
		for _, record := range records {
			tenant, err := placeRecord(ctx, tables, record, account)
			if err != nil {
				return reply, err
			}
			if !c.Caller.Can(permission, tenant) {
				reply.Withheld = append(reply.Withheld, table.kind)
				continue
			}
			reply.Records = append(reply.Records, record)
		}
	}
	reply.Withheld = slices.Compact(reply.Withheld)
	if request.Hashes {
		entry := s.disclosure(c)
		entry.UserID, entry.Username, entry.Tenant = account.ID, account.Name, account.Tenant
		s.disclosures.Run(ctx, entry)
	}
	return reply, nil
}

// placeRecord returns the tenant whose readers may see a record, as that record's
// own calls judge it. It also gives a membership its group's name.
func placeRecord(ctx context.Context, tables backend.Tables, record api.UserRecord, account *backend.Account) (tenant string, err error) {
	switch record.Kind {
	case "ssh_grant", "ssh_certificate", "pki_certificate", "pki_target", "ssh_profile_target":
		return "", nil
	case "audit_entry":
		return audit.ReadersTenant(record.Fields["object"], record.Fields["tenant"]), nil
	case "grant", "project_role":
		return record.Fields["tenant"], nil
	case "member":
		group, err := backend.OrNil(tables.Groups().Get(ctx, backend.GroupFilter{ID: new(record.Fields["group_id"])}))
		if group == nil {
			return "", err
		}
		record.Fields["group"] = group.Name
		return group.Tenant, nil
	}
	return cmp.Or(record.Fields["tenant"], account.Tenant), nil
}

// credentialRecords says which credentials a user has, and nothing that proves them.
func credentialRecords(c backend.Credentials) []api.UserRecord {
	records := []api.UserRecord{}
	add := func(kind string, fields map[string]string) {
		records = append(records, api.UserRecord{Kind: kind, Fields: fields})
	}
	if c.TOTP != nil {
		add("totp", map[string]string{})
	}
	if len(c.RecoveryCodes) > 0 {
		add("recovery_codes", map[string]string{"unused": fmt.Sprint(len(c.RecoveryCodes))})
	}
	for _, key := range c.Passkeys {
		add("passkey", map[string]string{"id": key.ID, "name": key.Name, "created_at": showTime(key.CreatedAt)})
	}
	for _, password := range c.AppPasswords {
		add("app_password", map[string]string{"id": password.ID, "service": password.Service, "name": password.Name, "created_at": showTime(password.CreatedAt)})
	}
	if c.Recovery != nil {
		add("recovery_answer", map[string]string{})
	}
	if c.Encryption != nil {
		add("encryption_key", map[string]string{"public_key": c.Encryption.PublicKey})
	}
	return records
}
