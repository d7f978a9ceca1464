package ldap

import (
	"context"
	"errors"
	"time"

	goldap "github.com/go-ldap/ldap/v3"
)

// query is what a search or a compare looks for.
type query struct {
	base   place
	scope  int
	filter *filter
	wanted selection
}

type searchRequest struct {
	query
	sizeLimit, seconds int
	typesOnly          bool
}

func (t *tree) decodeSearch(d decoder) (*searchRequest, error) {
	r, dn := &searchRequest{}, d.text(tagString)
	r.scope = d.number(tagEnumerated)
	// There are no aliases to follow.
	d.number(tagEnumerated)
	r.sizeLimit, r.seconds, r.typesOnly = d.number(tagInteger), d.number(tagInteger), d.boolean(tagBoolean)
	filters := filterDecoder{schema: t.schema}
	r.filter = filters.decode(&d, 1)
	r.wanted = t.schema.decodeSelection(d.element(tagSequence))
	var valid bool
	switch r.base, valid = t.locate(dn); {
	case d.malformed() || r.scope > scopeChildren:
		return nil, protocolError
	case filters.tooLarge:
		return nil, filterTooLarge
	case !valid:
		return nil, invalidDN
	}
	if r.base.kind == atRoot {
		// Many clients look for the root DSE's attributes without asking for operational ones.
		r.wanted.operational = r.wanted.operational || r.wanted.user
	}
	return r, nil
}

var (
	errPageFull = errors.New("the page is full")
	sizeLimit   = refusal(goldap.LDAPResultSizeLimitExceeded, "more entries match than the search's size limit")
)

func (c *conn) search(op *operation) result {
	request, err := c.tree.decodeSearch(op.body)
	if err != nil {
		return resultOf(err)
	}
	ctx := op.ctx
	if request.seconds > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, time.Duration(request.seconds)*time.Second)
		defer cancel()
	}
	cookie, err := c.sendEntries(ctx, op, request)
	r := resultOf(err)
	if r.code == goldap.LDAPResultUnavailable && errors.Is(ctx.Err(), context.DeadlineExceeded) {
		r = refusal(goldap.LDAPResultTimeLimitExceeded, "the search's time limit has passed")
	}
	if op.paging != nil {
		r.cookie = &cookie
	}
	return r
}

// sendEntries returns the cookie of the next page, if there is one.
func (c *conn) sendEntries(ctx context.Context, op *operation, request *searchRequest) (cookie string, err error) {
	var at position
	pageSize := -1
	if op.paging != nil {
		var valid bool
		if at, valid = parseCookie(op.paging.cookie); !valid {
			return "", refusal(goldap.LDAPResultProtocolError, "the paging cookie is not one of this server")
		}
		if pageSize = op.paging.size; pageSize == 0 {
			// The client gives the search up.
			return "", nil
		}
	}
	sent, earlier := 0, at.sent
	var scratch []string
	err = c.each(ctx, &request.query, at, func(e entry, next position) error {
		switch {
		case earlier+sent >= request.sizeLimit && request.sizeLimit > 0:
			return sizeLimit
		case sent == pageSize:
			return errPageFull
		}
		scratch = c.out.entry(op.id, e, request, scratch)
		sent, at = sent+1, next
		c.flushIfFull()
		return op.ctx.Err()
	})
	if errors.Is(err, errPageFull) {
		at.sent = earlier + sent
		return at.cookie(), nil
	}
	return "", err
}

// entry writes an entry, and returns scratch for the next.
func (e *encoder) entry(id int, found entry, request *searchRequest, scratch []string) []string {
	whole := e.begin(tagSequence)
	e.number(tagInteger, id)
	body := e.begin(opSearchEntry)
	e.text(tagString, found.dn())
	list := e.begin(tagSequence)
	for _, a := range found.attributes() {
		if !request.wanted.has(a) {
			continue
		}
		if scratch = valuesOf(found, a, scratch); len(scratch) == 0 {
			continue
		}
		one := e.begin(tagSequence)
		e.text(tagString, a.name)
		set := e.begin(tagSet)
		for i := 0; i < len(scratch) && !request.typesOnly; i++ {
			e.text(tagString, scratch[i])
		}
		e.end(set)
		e.end(one)
	}
	e.end(list)
	e.end(body)
	e.end(whole)
	return scratch
}

func (c *conn) compare(op *operation) result {
	dn, fields := op.body.text(tagString), op.body.element(tagSequence)
	a, value := c.tree.schema.find(fields.text(tagString)), fields.text(tagString)
	base, valid := c.tree.locate(dn)
	test := assertion(filterEqual, a, value)
	switch {
	case op.body.malformed():
		return protocolError
	case !valid:
		return invalidDN
	case a == nil:
		return refusal(goldap.LDAPResultUndefinedAttributeType, "the attribute is not in the schema")
	case a == attrPassword:
		return refusal(goldap.LDAPResultInsufficientAccessRights, "a password is checked only by a bind")
	case test.kind == filterUndefined:
		return refusal(goldap.LDAPResultInvalidAttributeSyntax, "the attribute cannot have such a value")
	}
	// The entry matches whatever it has, and yet is loaded with what the test needs.
	q := query{base: base, filter: &filter{kind: filterOr, children: []*filter{{kind: filterAnd}, test}}}
	var r result
	err := c.each(op.ctx, &q, position{}, func(e entry, _ position) error {
		r = [...]result{
			isFalse:     {code: goldap.LDAPResultCompareFalse},
			isUndefined: refusal(goldap.LDAPResultInsufficientAccessRights, "the caller may not read this attribute"),
			isTrue:      {code: goldap.LDAPResultCompareTrue},
		}[(&matcher{schema: c.tree.schema}).test(test, e)]
		return nil
	})
	if err != nil {
		return resultOf(err)
	}
	return r
}
