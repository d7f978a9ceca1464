package ldap

import (
	"context"
	"encoding/base64"
	"strconv"
	"strings"

	"accountserver/api"
	"accountserver/server"
)

// The scopes of a search. The last is the subtree without its base.
const (
	scopeBase = iota
	scopeOne
	scopeSubtree
	scopeChildren
)

// walk visits the entries that a search can match: first the fixed ones, and then
// those of each source by name. It holds one page of them at a time.
type walk struct {
	*conn
	fixed []entry
	plans [3]plan
	// members says which members a group's entry needs.
	members api.DirectoryGroupsRequest
	// judged says that a call has judged the caller for this operation.
	judged bool
}

// position is where a walk goes on. A paged search gives it to the client as its
// cookie, so the server keeps nothing between pages.
type position struct {
	// stage is 0 for the fixed entries, and then 1 more than the source.
	stage int
	// page is what the present page was asked for by, so that it is found in the cache
	// again. last is the last name of it that was visited, or the index of a fixed entry.
	page, last string
	// sent counts the entries of the pages before, for the size limit.
	sent int
}

func (p position) cookie() string {
	return base64.RawURLEncoding.EncodeToString([]byte(strings.Join([]string{strconv.Itoa(p.stage), strconv.Itoa(p.sent), p.page, p.last}, "\x00")))
}

func parseCookie(cookie string) (p position, valid bool) {
	if cookie == "" {
		return p, true
	}
	text, err := base64.RawURLEncoding.DecodeString(cookie)
	parts := strings.Split(string(text), "\x00")
	if err != nil || len(parts) != 4 {
		return p, false
	}
	stage, stageErr := strconv.ParseUint(parts[0], 10, 8)
	sent, sentErr := strconv.ParseUint(parts[1], 10, 30)
	p = position{stage: int(stage), sent: int(sent), page: parts[2], last: parts[3]}
	return p, stageErr == nil && sentErr == nil && p.stage <= 1+int(fromPrivateGroups)
}

// newWalk includes a base that is a user or a group in any scope, to learn if it exists.
func (c *conn) newWalk(base place, scope int, f *filter, wanted selection) *walk {
	w, t := &walk{conn: c}, c.tree
	self, children, deep := scope == scopeBase || scope == scopeSubtree, scope != scopeBase, scope >= scopeSubtree
	if fixed := t.fixed[base.kind]; fixed != nil && self {
		w.fixed = append(w.fixed, fixed)
	}
	if base.kind == atBase && children {
		w.fixed = append(w.fixed, t.fixed[atPeople], t.fixed[atGroups], t.fixed[atServices])
	}
	below := func(unit placeKind) bool { return base.kind == unit && children || base.kind == atBase && deep }
	if who := c.identity; who != nil && who.place.kind == atService && (below(atServices) || base == who.place) {
		w.fixed = append(w.fixed, who.entry)
	}
	for from, unit := range [...]struct{ kind, child placeKind }{{atPeople, atUser}, {atGroups, atGroup}, {atGroups, atGroup}} {
		if below(unit.kind) {
			w.plans[from] = t.plan(source(from), f)
		} else if base.kind == unit.child {
			w.plans[from] = planName(source(from), base.name)
		}
	}
	if !w.plans[fromGroups].empty() {
		w.members.Among, w.members.AllMembers = t.membersTested(f)
		w.members.AllMembers = w.members.AllMembers || wanted.has(attrMember) || wanted.has(attrMemberUID)
	}
	return w
}

// visitor gets an entry with its own name, and the position after it. An error ends the walk.
type visitor func(e entry, name string, next position) error

func (w *walk) run(ctx context.Context, from position, visit visitor) error {
	if from.stage == 0 {
		done, _ := strconv.Atoi(from.last)
		for i, e := range w.fixed {
			if i >= done {
				if err := visit(e, "", position{last: strconv.Itoa(i + 1)}); err != nil {
					return err
				}
			}
		}
		from = position{stage: 1}
	}
	for at := from; at.stage <= len(w.plans); at = (position{stage: at.stage + 1}) {
		for more := !w.plans[at.stage-1].empty(); more; more = at.page != "" {
			if err := ctx.Err(); err != nil {
				return err
			}
			next, err := w.visitPage(ctx, at, visit)
			if err != nil {
				return err
			}
			at.page = next
		}
	}
	return nil
}

func (w *walk) visitPage(ctx context.Context, at position, visit visitor) (next string, err error) {
	from := source(at.stage - 1)
	query := api.DirectoryQuery{Keys: w.plans[from].keys, After: at.page}
	// key is the name by which the page is ordered.
	step := func(e entry, name, key string) error {
		if key <= at.last {
			return nil
		}
		return visit(e, name, position{stage: at.stage, page: at.page, last: key})
	}
	if from == fromGroups {
		w.members.DirectoryQuery = query
		reply, err := server.Invoke(ctx, w.calls, api.DirectoryGroups, w.origin(), w.members)
		w.judged = true
		for i := 0; i < len(reply.Groups) && err == nil; i++ {
			group := &reply.Groups[i]
			err = step(&groupEntry{group, w.tree, reply.Now}, group.Name, group.Name)
		}
		return reply.Next, err
	}
	reply, err := server.Invoke(ctx, w.calls, api.DirectoryUsers, w.origin(), query)
	w.judged = true
	user, group := &userEntry{tree: w.tree, groupsHidden: reply.GroupsHidden}, &privateGroupEntry{tree: w.tree}
	for i := 0; i < len(reply.Users) && err == nil; i++ {
		found := reply.Users[i]
		if user.DirectoryUser, group.DirectoryUser = found, found; from == fromUsers {
			err = step(user, found.Name, found.Name)
		} else if found.PrivateGroup != "" {
			err = step(group, found.PrivateGroup, found.Name)
		}
	}
	return reply.Next, err
}

// judge makes sure that the caller has been judged for this operation.
func (w *walk) judge(ctx context.Context) error {
	if w.judged {
		return nil
	}
	w.judged = true
	return w.checkBound(ctx)
}

// each visits the entries that are in scope and match. It fails if the base does not exist.
func (c *conn) each(ctx context.Context, q *query, from position, visit func(entry, position) error) error {
	public := q.base.kind == atRoot || q.base.kind == atSchema
	if !public && c.identity == nil {
		return mustBind
	}
	w := c.newWalk(q.base, q.scope, q.filter, q.wanted)
	w.judged = public
	leaf := q.base.name != ""
	exists := !leaf && q.base.kind != atNothing && (q.base.kind != atRoot || q.scope == scopeBase)
	m := matcher{schema: c.tree.schema}
	if leaf {
		from = position{}
	}
	err := w.run(ctx, from, func(e entry, name string, next position) error {
		if leaf && name != "" && name != q.base.name {
			return nil
		}
		exists = exists || leaf
		if leaf && (q.scope == scopeOne || q.scope == scopeChildren) || q.base.kind == atRoot && !exists || m.test(q.filter, e) != isTrue {
			return nil
		}
		if err := w.judge(ctx); err != nil {
			return err
		}
		return visit(e, next)
	})
	if err == nil {
		err = w.judge(ctx)
	}
	if err == nil && !exists {
		return c.noSuchObject(q.base)
	}
	return err
}
