package transfer

import (
	"context"
	"slices"
	"strings"

	"accountserver/actions"
	"accountserver/api"
	"accountserver/validators"
)

// setUpSteps returns the steps that store the groups and the mail, between any two of which
// a part may end. They put their results in reply, and what they create in made.
//
// The groups from the first that has a grant on are one step. A grant may hold over a group that
// comes later, and a group that was stored without its grants would differ when it is sent again.
func (b *batch) setUpSteps(tx *actions.Tx, reply, made *api.UserImportReply) (steps []func(context.Context) error) {
	p := &pass{batch: b, tx: tx, tenants: map[string]bool{"": true}}
	reply.GroupResults = append(reply.GroupResults, make([]api.ImportResult, len(b.Groups)-len(reply.GroupResults))...)
	reply.MailResults = append(reply.MailResults, make([]api.ImportResult, len(b.Mail)-len(reply.MailResults))...)
	storeGroups := func(indexes ...int) func(context.Context) error {
		return func(ctx context.Context) error {
			for _, store := range []groupStep{p.storeGroup, p.storeGroupGrants} {
				for _, i := range indexes {
					if err := p.tryGroup(ctx, store, &b.Groups[i], &reply.GroupResults[i], made); err != nil {
						return err
					}
				}
			}
			return nil
		}
	}
	var granted []int
	for i := range b.Groups {
		if len(granted)+len(b.Groups[i].Grants) > 0 {
			granted = append(granted, i)
		} else {
			steps = append(steps, storeGroups(i))
		}
	}
	if granted != nil {
		steps = append(steps, storeGroups(granted...))
	}
	for i, item := range b.Mail {
		steps = append(steps, func(ctx context.Context) error { return p.tryMail(ctx, item, &reply.MailResults[i], made) })
	}
	return steps
}

// setUpAgain stores, for a later part of a dry run, the groups and mail domains that its rows name.
func (b *batch) setUpAgain(ctx context.Context, tx *actions.Tx, rows []row) error {
	groups, domains := namedBy(rows)
	for _, group := range b.Groups {
		if groups[validators.Fold(group.Name)] {
			addGrantedOver(groups, group.Grants)
		}
	}
	needed := *b
	needed.UserImportRequest = new(*b.UserImportRequest)
	needed.Groups = slices.DeleteFunc(slices.Clone(b.Groups), func(group api.PortableGroup) bool { return !groups[validators.Fold(group.Name)] })
	needed.Mail = slices.DeleteFunc(slices.Clone(b.Mail), func(item api.PortableMail) bool {
		if item.Domain == nil {
			return true
		}
		name, unfit := validators.Domain(item.Domain.Name)
		return unfit != nil || !domains[name]
	})
	for _, step := range needed.setUpSteps(tx, new(api.UserImportReply), new(api.UserImportReply)) {
		if err := step(ctx); err != nil {
			return err
		}
	}
	return nil
}

func namedBy(rows []row) (groups, domains map[string]bool) {
	groups, domains = map[string]bool{}, map[string]bool{}
	addDomain := func(address string) { domains[address[strings.LastIndex(address, "@")+1:]] = true }
	for _, r := range rows {
		if r.refusal != nil {
			continue
		}
		for _, name := range r.User.Groups {
			groups[validators.Fold(name)] = true
		}
		addGrantedOver(groups, r.User.Grants)
		for _, name := range r.account.Names() {
			addDomain(name.Value)
		}
		for _, resource := range r.account.Resources {
			if mailbox := resource.Settings.Email; mailbox != nil {
				for _, address := range mailbox.SendAs {
					addDomain(address)
				}
			}
		}
	}
	return groups, domains
}

func addGrantedOver(groups map[string]bool, grants []api.PortableGrant) {
	for _, grant := range grants {
		groups[validators.Fold(grant.OverGroup)] = true
	}
}
