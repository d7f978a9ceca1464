package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"hash/maphash"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"accountserver"
	"accountserver/api"
	"accountserver/cli/importer"
	"accountserver/client"
	"accountserver/validators"
)

// importClaims remembers which line took each unique value. The server cannot: a
// dry run forgets each batch, and a real one would take a user's second row for
// a repeated import. Values are kept as 64-bit digests, to keep it small.
type importClaims map[uint64]int32

// importClaim is a value that one user alone can have.
type importClaim struct{ what, within, value string }

// claimedField has the field of each claim whose value the server may leave out.
var claimedField = map[string]string{"id": "id", "contact address": "email", "UID": "uid"}

var importSeed = maphash.MakeSeed()

func (c importClaim) digest() uint64 { return maphash.Comparable(importSeed, c) }

func nameClaim(name string) importClaim {
	return importClaim{what: "user name", value: validators.Fold(name)}
}

func claimsOf(row *importer.Row) []importClaim {
	u, tenant := &row.User, validators.Fold(row.User.Tenant)
	name := cmp.Or(u.Name, u.Email, u.ID)
	if row.AddressTaken {
		name = u.ID
	}
	claims := []importClaim{nameClaim(name), {"id", "", u.ID}}
	// Many rows may have a mark such as "n/a" or -1, which the server leaves out.
	if strings.Contains(u.Email, "@") {
		claims = append(claims, importClaim{"contact address", tenant, validators.Fold(u.Email)})
	}
	if u.UID > 0 {
		claims = append(claims, importClaim{"UID", "", strconv.FormatInt(u.UID, 10)})
	}
	for _, r := range u.Resources {
		what := string(r.Type) + " name"
		if r.Type == accountserver.ResourceEmail || r.Type == accountserver.ResourceList {
			what = "address"
		}
		claims = append(claims, importClaim{what, "", validators.Fold(r.Name)}, importClaim{"resource id", "", r.ID})
		for _, alias := range cmp.Or(r.Email, &api.MailboxChanges{}).Aliases {
			claims = append(claims, importClaim{"address", "", validators.Fold(alias)})
		}
	}
	for _, identifier := range u.Identifiers {
		claims = append(claims, importClaim{identifier.Type, tenant, identifier.Value})
	}
	return slices.DeleteFunc(claims, func(c importClaim) bool { return c.value == "" })
}

// clash returns why the row cannot go with the rows that are claimed, or nil.
func (taken importClaims) clash(claims []importClaim) *accountserver.Error {
	for _, claim := range claims {
		if line, ok := taken[claim.digest()]; ok && line > 0 {
			return accountserver.CodeConflict.Errorf("line %d has the same %s", line, claim.what)
		} else if ok {
			return accountserver.CodeConflict.Errorf("an earlier file has the same %s", claim.what)
		}
	}
	return nil
}

func (taken importClaims) add(claims []importClaim, line int) {
	for _, claim := range claims {
		taken[claim.digest()] = int32(line)
	}
}

// importSender takes batches to the server, one at a time.
type importSender struct {
	client  *client.Client
	options []client.Option
	flags   importFlags
	claims  importClaims
	report  *importReport
	domains importDomains
}

// request returns a request without rows. An export moves whole or not at all, so it is never lenient.
func (s *importSender) request(complete bool) api.UserImportRequest {
	f := &s.flags
	return api.UserImportRequest{
		Rows: []api.ImportRow{}, Update: f.update, UpdateOnly: f.updateOnly, Fields: f.fields, JoinGrantedGroups: f.joinGranted,
		Complete: complete, Lenient: !complete && !f.Strict,
	}
}

// importItem is a row of a batch, and what became of it.
type importItem struct {
	*importer.Row
	claims []importClaim
	result api.ImportResult
}

func (item *importItem) fail(err *accountserver.Error) {
	item.result = api.ImportResult{Outcome: api.ImportFailed, Error: err}
}

// send holds back a row that clashes with an earlier one of its batch, until
// that one has succeeded or failed.
func (s *importSender) send(ctx context.Context, batch []importer.Row) error {
	if batch[0].Group != nil {
		return s.sendGroups(ctx, batch)
	}
	if batch[0].Mail != nil {
		return s.sendMail(ctx, batch)
	}
	items := make([]*importItem, len(batch))
	for i := range batch {
		if items[i] = (&importItem{Row: &batch[i]}); batch[i].Err != nil {
			items[i].fail(accountserver.CodeInvalid.Errorf("%s", batch[i].Err))
		}
	}
	for {
		round := s.nextRound(items)
		if len(round) == 0 {
			break
		}
		if err := s.post(ctx, round); err != nil {
			return err
		}
		for _, item := range round {
			if outcome := item.result.Outcome; outcome != "" && outcome != api.ImportFailed {
				item.claims = slices.DeleteFunc(item.claims, func(c importClaim) bool { return item.result.LeftOut[claimedField[c.what]] != "" })
				// The name comes first, and the server may have chosen another.
				item.claims[0] = nameClaim(item.result.Username)
				s.claims.add(item.claims, item.Line)
			}
		}
	}
	for _, item := range items {
		s.report.add(item.Row, item.result)
	}
	s.report.advance(batch[len(batch)-1].Progress)
	return nil
}

func (s *importSender) nextRound(items []*importItem) (round []*importItem) {
	pending := importClaims{}
	for _, item := range items {
		if item.result.Outcome != "" {
			continue
		}
		if user := &item.User; user.Name == "" && user.ID != "" {
			_, item.AddressTaken = s.claims[nameClaim(user.Email).digest()]
		}
		item.claims = claimsOf(item.Row)
		if clash := s.claims.clash(item.claims); clash != nil {
			item.fail(clash)
			continue
		}
		if pending.clash(item.claims) == nil {
			round = append(round, item)
		}
		pending.add(item.claims, item.Line)
	}
	return round
}

var faultOfRow = regexp.MustCompile(`^rows\[(\d+)\]\.(?:user\.)?(.+)`)

// post gives the items their results. If the server cannot decode some, it gives
// only those theirs, and leaves the others for the next round.
func (s *importSender) post(ctx context.Context, items []*importItem) error {
	request := s.request(items[0].Complete)
	for _, item := range items {
		request.Rows = append(request.Rows, item.ImportRow)
	}
	s.addForgotten(&request)
	reply, err := client.Do(ctx, s.client, api.UserImport, request, s.options...)
	refusal, refused := errors.AsType[*accountserver.Error](err)
	switch {
	case refused && refusal.Code == accountserver.CodeTooLarge && len(items) > 1:
		return s.post(ctx, items[:len(items)/2])
	case refused && refusal.Code == accountserver.CodeTooLarge:
		items[0].fail(refusal)
		return nil
	case refused && refusal.Code == accountserver.CodeInvalid && blameRows(items, refusal.Fields):
		return nil
	case err != nil:
		return err
	case len(reply.Results) != len(items):
		return fmt.Errorf("the server answered %d of %d rows", len(reply.Results), len(items))
	}
	for i, item := range items {
		item.result = reply.Results[i]
	}
	s.report.addMade(reply)
	return nil
}

func blameRows(items []*importItem, fields map[string][]string) (blamed bool) {
	for path, faults := range fields {
		parts := faultOfRow.FindStringSubmatch(path)
		if parts == nil {
			continue
		}
		if i, err := strconv.Atoi(parts[1]); err == nil && i < len(items) {
			if items[i].result.Error == nil {
				items[i].fail(&accountserver.Error{Code: accountserver.CodeInvalid, Message: "the row is malformed", Fields: map[string][]string{}})
			}
			items[i].result.Error.Fields[parts[2]], blamed = faults, true
		}
	}
	return blamed
}
