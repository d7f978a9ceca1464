package ldap

import "fmt"

// The tags of the requests. Each reply has its request's number plus one, but for
// a search's.
const (
	opBind     = application | constructed
	opUnbind   = application | 2
	opSearch   = application | constructed | 3
	opModify   = application | constructed | 6
	opAdd      = application | constructed | 8
	opDelete   = application | 10
	opRename   = application | constructed | 12
	opCompare  = application | constructed | 14
	opAbandon  = application | 16
	opExtended = application | constructed | 23

	opSearchEntry   = application | constructed | 4
	opSearchDone    = application | constructed | 5
	opExtendedReply = application | constructed | 24
)

// The controls, extended operations and features.
const (
	oidPaging      = "1.2.840.113556.1.4.319"
	oidManageDsaIT = "2.16.840.1.113730.3.4.2"

	oidStartTLS       = "1.3.6.1.4.1.1466.20037"
	oidWhoAmI         = "1.3.6.1.4.1.4203.1.11.3"
	oidPasswordModify = "1.3.6.1.4.1.4203.1.11.1"
	oidDisconnection  = "1.3.6.1.4.1.1466.20036"

	oidAllOperational  = "1.3.6.1.4.1.4203.1.5.1"
	oidAbsoluteFilters = "1.3.6.1.4.1.4203.1.5.3"
)

// message is a request whose own fields have yet to be read.
type message struct {
	id   int
	op   byte
	body decoder
	size int
	// paging is nil unless the request has that control.
	paging *paging
	// unsupported is a control that is critical and that this server lacks.
	unsupported string
}

// paging is the value of the control of RFC 2696.
type paging struct {
	size   int
	cookie string
}

func decodeMessage(frame []byte) (*message, error) {
	d := newDecoder(frame)
	m := &message{id: d.number(tagInteger), size: len(frame)}
	m.op, m.body = d.next()
	if d.at(contextual | constructed) {
		for controls := d.element(contextual | constructed); controls.more(); {
			m.decodeControl(controls.element(tagSequence))
		}
	}
	switch m.op {
	case opBind, opUnbind, opSearch, opModify, opAdd, opDelete, opRename, opCompare, opAbandon, opExtended:
	default:
		d.fail()
	}
	if d.malformed() || m.id == 0 {
		return nil, errMalformed
	}
	return m, nil
}

func (m *message) decodeControl(d decoder) {
	oid := d.text(tagString)
	critical := d.at(tagBoolean) && d.boolean(tagBoolean)
	switch {
	case oid == oidPaging && m.op == opSearch:
		value := d.element(tagString)
		fields := value.element(tagSequence)
		m.paging = &paging{size: fields.number(tagInteger), cookie: fields.text(tagString)}
	case critical && oid != oidManageDsaIT:
		// ManageDsaIT is about referrals, and there are none.
		m.unsupported = fmt.Sprintf("%.64q", oid)
	}
}

func (m *message) replyOp() byte {
	if m.op == opSearch {
		return opSearchDone
	}
	return m.op + 1 | constructed
}

// extendedName is the OID of an extended request, or "".
func (m *message) extendedName() string {
	if m.op != opExtended {
		return ""
	}
	body := m.body
	return body.optionalText(contextual)
}
