package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"accountserver"
	"accountserver/api"
	"accountserver/cli/importer"
	"accountserver/client"
	"accountserver/validators"
)

// importDomains is what an import remembers of its mail domains. Each is sent
// twice: bare before the users, and whole at the end. Otherwise a limit that was
// lowered, or a catch-all whose target comes later, would refuse what the source has.
type importDomains struct {
	// unfinished is the rows that are yet to be sent whole.
	unfinished []importer.Row
	// made has the bare form of those that this run has created, by name.
	made map[string]api.PortableMail
}

func bare(d *api.MailDomainSetRequest) api.PortableMail {
	return api.PortableMail{Domain: &api.MailDomainSetRequest{Name: d.Name, Tenant: d.Tenant, AliasOf: d.AliasOf}}
}

// domainKey takes a domain or an address.
func domainKey(text string) string {
	// A name that is not valid is no domain's, and the server says why.
	name, _ := validators.Domain(text[strings.LastIndex(text, "@")+1:])
	return name
}

// addForgotten puts before a dry run's items the new domains that they are in,
// which the server has forgotten since their own batch. It returns how many.
func (s *importSender) addForgotten(request *api.UserImportRequest) int {
	if !s.flags.dryRun || len(s.domains.made) == 0 {
		return 0
	}
	var needed []api.PortableMail
	seen := map[string]bool{}
	var need func(text string)
	need = func(text string) {
		name := domainKey(text)
		if made, ok := s.domains.made[name]; ok && !seen[name] {
			seen[name] = true
			need(*cmp.Or(made.Domain.AliasOf, new("")))
			needed = append(needed, made)
		}
	}
	for _, item := range request.Mail {
		if item.Forward != nil {
			need(item.Forward.Addr)
		} else {
			need(*cmp.Or(item.Domain.AliasOf, new("")))
		}
	}
	for _, row := range request.Rows {
		for _, r := range row.User.Resources {
			mailbox := cmp.Or(r.Email, &api.MailboxChanges{})
			for _, address := range slices.Concat([]string{r.Name}, mailbox.Aliases, mailbox.SendAs) {
				need(address)
			}
		}
	}
	request.Mail = append(needed, request.Mail...)
	return len(needed)
}

// postMail returns a result for each item.
func (s *importSender) postMail(ctx context.Context, items []api.PortableMail, update bool) ([]api.ImportResult, error) {
	request := s.request(true)
	request.Mail, request.Update = items, update
	added := s.addForgotten(&request)
	reply, err := client.Do(ctx, s.client, api.UserImport, request, s.options...)
	// The server cannot decode some item, so each is sent alone.
	if refusal, ok := errors.AsType[*accountserver.Error](err); ok && (refusal.Code == accountserver.CodeInvalid || refusal.Code == accountserver.CodeTooLarge) {
		if len(items) == 1 {
			return []api.ImportResult{{Outcome: api.ImportFailed, Error: refusal}}, nil
		}
		first, err := s.postMail(ctx, items[:len(items)/2], update)
		if err != nil {
			return nil, err
		}
		second, err := s.postMail(ctx, items[len(items)/2:], update)
		return append(first, second...), err
	}
	if err != nil {
		return nil, err
	} else if len(reply.MailResults) != len(request.Mail) {
		return nil, fmt.Errorf("the server answered %d of %d mail domains and forwards", len(reply.MailResults), len(request.Mail))
	}
	s.report.addMade(reply)
	return reply.MailResults[added:], nil
}

// sendMail takes a batch that holds only mail domains and forwards to the server.
func (s *importSender) sendMail(ctx context.Context, batch []importer.Row) error {
	if len(s.flags.fields) > 0 {
		return nil
	}
	var items []api.PortableMail
	var sent []importer.Row
	for _, row := range batch {
		switch {
		case row.Err != nil:
			s.report.addMail(&row, api.ImportResult{Outcome: api.ImportFailed, Error: accountserver.CodeInvalid.Errorf("%s", row.Err)})
		case row.Mail.Domain != nil:
			items, sent = append(items, bare(row.Mail.Domain)), append(sent, row)
		default:
			items, sent = append(items, *row.Mail), append(sent, row)
		}
	}
	if len(items) == 0 {
		return nil
	}
	results, err := s.postMail(ctx, items, s.flags.update)
	for i, result := range results {
		row := &sent[i]
		if row.Mail.Domain == nil || result.Outcome == api.ImportFailed {
			s.report.addMail(row, result)
			continue
		}
		if result.Outcome == api.ImportCreated {
			if s.domains.made == nil {
				s.domains.made = map[string]api.PortableMail{}
			}
			s.domains.made[domainKey(row.Mail.Domain.Name)] = items[i]
		} else if result.Outcome == api.ImportUpdated && !s.flags.dryRun {
			row.Remarks = append(row.Remarks, "updated "+strings.Join(result.Fields, ", "))
		}
		s.domains.unfinished = append(s.domains.unfinished, *row)
	}
	return err
}

// finishDomains sends each domain whole. One that this run created is always updated.
func (s *importSender) finishDomains(ctx context.Context) error {
	for _, created := range []bool{true, false} {
		rows := slices.DeleteFunc(slices.Clone(s.domains.unfinished), func(row importer.Row) bool {
			_, made := s.domains.made[domainKey(row.Mail.Domain.Name)]
			return made != created
		})
		for batch := range slices.Chunk(rows, importBatchMail) {
			items := make([]api.PortableMail, len(batch))
			for i, row := range batch {
				items[i] = *row.Mail
			}
			results, err := s.postMail(ctx, items, created || s.flags.update)
			if err != nil {
				return err
			}
			for i, result := range results {
				if created && result.Outcome != api.ImportFailed {
					result = api.ImportResult{Outcome: api.ImportCreated}
				}
				s.report.addMail(&batch[i], result)
			}
		}
	}
	return nil
}

// addMail counts a mail domain or a forward, and tells of it if there is something to tell.
func (r *importReport) addMail(row *importer.Row, result api.ImportResult) {
	counts, name := &r.Forwards, "forward"
	if row.Mail.Domain != nil {
		counts, name = &r.MailDomains, "mail domain "+row.Mail.Domain.Name
	} else if row.Mail.Forward != nil {
		name += " " + row.Mail.Forward.Addr
	}
	if *counts == nil {
		*counts = map[string]int{}
	}
	(*counts)[string(result.Outcome)]++
	told := row.Remarks
	switch result.Outcome {
	case api.ImportUpdated:
		told = append(told, "updated "+strings.Join(result.Fields, ", "))
	case api.ImportDiffers:
		told = append(told, "differs in "+strings.Join(result.Fields, ", "))
	case api.ImportFailed:
		told = []string{"failed: " + reasonOf(result)}
	}
	if len(told) > 0 {
		r.detail(importDetail{File: row.File, Line: row.Line, Mail: name, ImportResult: result, Remarks: row.Remarks}, name, strings.Join(told, "; "))
	}
}

func (r *importReport) countMail(outcome api.ImportOutcome) int {
	return r.MailDomains[string(outcome)] + r.Forwards[string(outcome)]
}
