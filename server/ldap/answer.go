package ldap

import (
	"runtime/debug"
	"time"

	goldap "github.com/go-ldap/ldap/v3"
)

// flushBytes is how much of a search's entries is gathered for one write.
const flushBytes = 32 << 10

func (c *conn) answerAll() {
	for op := range c.queue.waiting {
		if op.ctx.Err() == nil {
			r := c.answer(op)
			c.out.result(op.id, op.replyOp(), r)
		}
		abandoned := op.ctx.Err() != nil
		c.idleSince.Store(time.Now().UnixNano())
		// A client that has the answer must find the operation over, and one that has
		// not must not get ahead of it with StartTLS.
		c.writing.Lock()
		c.queue.finish()
		if !abandoned {
			c.write(c.out.data)
		}
		c.writing.Unlock()
		if c.out.data = c.out.data[:0]; cap(c.out.data) > flushBytes/4 {
			c.out.data = nil
		}
	}
}

// flushIfFull sends the entries so far, once they are many.
func (c *conn) flushIfFull() {
	if len(c.out.data) >= flushBytes {
		c.writing.Lock()
		defer c.writing.Unlock()
		c.write(c.out.data)
		c.out.data = c.out.data[:0]
	}
}

func (c *conn) answer(op *operation) (r result) {
	defer func() {
		if cause := recover(); cause != nil {
			c.calls.Pipeline.Log.Error("an LDAP operation failed", "panic", cause, "stack", string(debug.Stack()))
			c.out.data, r = c.out.data[:0], refusal(goldap.LDAPResultUnavailable, "the server failed")
		}
	}()
	if op.op == opBind {
		// Whatever becomes of it, the earlier bind is over.
		c.setIdentity(nil)
	}
	if op.unsupported != "" {
		return refusal(goldap.LDAPResultUnavailableCriticalExtension, "the critical control %s is not supported", op.unsupported)
	}
	switch op.op {
	case opBind:
		return c.bind(op)
	case opSearch:
		return c.search(op)
	case opCompare:
		return c.compare(op)
	case opModify:
		return c.modify(op)
	case opExtended:
		return c.extended(op)
	}
	return readOnly
}

func (c *conn) extended(op *operation) result {
	switch op.body.text(contextual) {
	case oidWhoAmI:
		return c.whoAmI(op.ctx)
	case oidPasswordModify:
		return c.passwordModify(op)
	}
	return refusal(goldap.LDAPResultProtocolError, "the extended operation is not supported")
}
