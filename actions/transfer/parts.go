package transfer

import (
	"context"
	"slices"
	"time"

	"accountserver/actions"
	"accountserver/api"
	"accountserver/backend"
	"accountserver/validators"
)

const (
	// partTime is how long one part of an import should hold up the other writes.
	partTime = 40 * time.Millisecond
	// partPause follows a part that took much longer. The writes that waited for it would
	// otherwise share a commit with the next part, and so wait for that too.
	partPause = 10 * time.Millisecond
	// The size of a part is in weight: see row.weight.
	minPartWeight, maxPartWeight = 100, 2000
)

// parts stores a batch in as many transactions as it needs: first its groups and its
// mail, and then its rows. A row is never split.
type parts struct {
	*batch
	// setUp counts the steps for groups and mail that earlier parts have taken.
	setUp int
	// left is the rows that no part has taken, and reply the results of the others.
	left  []row
	reply api.UserImportReply
	// weight is the size of the next part, which follows how long the last one took.
	weight int
}

// weight is about how many things storing the row writes.
func (r *row) weight() int {
	if r.refusal != nil {
		return 0
	}
	weight := 1 + len(r.User.Identifiers) + len(r.User.Consents) + len(r.User.Groups) + len(r.User.Grants)
	for i := range r.account.Resources {
		weight += len(r.account.Resources[i].Names())
	}
	return weight
}

// storeNext stores one part. A dry run takes all the groups and mail in its first part,
// since they may depend on each other and no part outlasts its transaction.
func (p *parts) storeNext(ctx context.Context, tx *actions.Tx) (api.UserImportReply, error) {
	began, reply, setUp := time.Now(), p.reply, p.setUp
	reply.GroupResults, reply.MailResults = slices.Clone(reply.GroupResults), slices.Clone(reply.MailResults)
	var made api.UserImportReply
	steps := p.setUpSteps(tx, &reply, &made)
	for ; setUp < len(steps) && (tx.DryRun() || setUp == p.setUp || time.Since(began) < partTime); setUp++ {
		if err := steps[setUp](ctx); err != nil {
			return reply, err
		}
	}
	rowsBegan, count, weight := time.Now(), 0, 0
	for ; setUp == len(steps) && count < len(p.left) && (weight == 0 || weight+p.left[count].weight() <= p.weight); count++ {
		weight += p.left[count].weight()
	}
	rows := p.left[:count]
	if tx.DryRun() && p.setUp > 0 {
		if err := p.setUpAgain(ctx, tx, rows); err != nil {
			return reply, err
		}
	}
	part, err := p.storeUsers(ctx, tx, rows)
	if err != nil {
		return part, err
	}
	reply.Results = slices.Concat(reply.Results, part.Results)
	reply.CreatedTenants = withNew(withNew(reply.CreatedTenants, made.CreatedTenants), part.CreatedTenants)
	reply.CreatedGroups = withNew(withNew(reply.CreatedGroups, made.CreatedGroups), part.CreatedGroups)
	if setUp == len(steps) && count == len(p.left) {
		return reply, nil
	}
	tx.Continue(func() {
		p.remember(rows, part.Results, tx.DryRun())
		if tx.DryRun() {
			p.rememberForwards(p.Mail, reply.MailResults)
		}
		p.left, p.setUp, p.reply = p.left[count:], setUp, reply
		p.weight = min(max(int(int64(weight)*int64(partTime)/int64(time.Since(rowsBegan)+1)), minPartWeight), maxPartWeight)
		if time.Since(began) > partTime+partTime/2 {
			time.Sleep(partPause)
		}
	})
	return api.UserImportReply{}, nil
}

// withNew adds the names that are not listed yet. In a dry run, each part makes a
// missing tenant or group again.
func withNew(listed, made []string) []string {
	return slices.Concat(listed, slices.DeleteFunc(made, func(name string) bool { return slices.Contains(listed, name) }))
}

// earlierParts is what the rows of a part must not clash with, beyond the store.
type earlierParts struct {
	reached map[string]bool
	// rolledBack is the names and ids that new users took in a dry run.
	rolledBack map[backend.Name]bool
}

// uniqueValues lists an account's names, and its ids in a space of their own.
func (r *row) uniqueValues() []backend.Name {
	account := r.account
	values := account.Names()
	if account.ID != "" {
		values = append(values, backend.Name{Space: "id", Value: account.ID})
	}
	for _, resource := range r.User.Resources {
		if resource.ID != "" {
			values = append(values, backend.Name{Space: "resource id", Value: resource.ID})
		}
	}
	return values
}

func (e *earlierParts) remember(rows []row, results []api.ImportResult, dryRun bool) {
	if e.reached == nil {
		e.reached, e.rolledBack = map[string]bool{}, map[backend.Name]bool{}
	}
	for i, result := range results {
		if result.Outcome != api.ImportFailed && result.Outcome != api.ImportDiffers {
			e.reached[result.Username] = true
		}
		if dryRun && result.Outcome == api.ImportCreated {
			for _, value := range rows[i].uniqueValues() {
				e.rolledBack[value] = true
			}
		}
	}
}

func (e *earlierParts) rememberForwards(mail []api.PortableMail, results []api.ImportResult) {
	for i, item := range mail {
		if item.Forward != nil && results[i].Outcome == api.ImportCreated {
			e.rolledBack[backend.Name{Space: backend.SpaceMail, Value: validators.Fold(item.Forward.Addr)}] = true
		}
	}
}

// checkRolledBack gives a dry run the refusal that the store would give a real one.
func (e *earlierParts) checkRolledBack(r *row) error {
	if len(e.rolledBack) == 0 {
		return nil
	}
	for _, value := range r.uniqueValues() {
		if e.rolledBack[value] {
			return actions.ConflictOver(value, "%s is taken by an earlier row", value.Value)
		}
	}
	return nil
}
