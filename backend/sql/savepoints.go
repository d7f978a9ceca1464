package sql

import "strconv"

// firstSavepoint is the name of a transaction's first savepoint.
const firstSavepoint = "s_first"

// savepoints follows the steps of a transaction, which are the running calls of Try.
// To MySQL each statement is a round trip during which all other writes wait. So a step
// gets its savepoint only once it changes something, and MySQL's are released together.
type savepoints struct {
	steps int
	// names has those of the outermost steps, as far as they have a savepoint.
	names []string
	// begun says that firstSavepoint has been set.
	begun bool
}

// beginStep returns how many steps were running before it.
func (c *connection) beginStep() (depth int) {
	c.savepoints.steps++
	return c.savepoints.steps - 1
}

// setSavepoints gives a savepoint to each running step that has none yet.
func (c *connection) setSavepoints() error {
	for s := &c.savepoints; len(s.names) < s.steps; {
		// MySQL replaces a savepoint of the same name, so each depth has its own.
		name := "s" + strconv.Itoa(len(s.names))
		if !s.begun {
			name, s.begun = firstSavepoint, true
		}
		if err := c.control("SAVEPOINT " + name); err != nil {
			return err
		}
		s.names = append(s.names, name)
	}
	return nil
}

// endStep ends a step, with any inside it that a panic has left, and undoes its changes if it failed.
func (c *connection) endStep(depth int, failed bool) error {
	s := &c.savepoints
	if s.steps = depth; len(s.names) <= depth {
		return c.broken
	}
	name := s.names[depth]
	s.names = s.names[:depth]
	if failed {
		c.remembered = nil
		if err := c.control("ROLLBACK TO SAVEPOINT " + name); err != nil {
			return err
		}
	}
	if c.dialect.keepsSavepoints {
		return c.broken
	}
	return c.control("RELEASE SAVEPOINT " + name)
}

// releaseKeptSavepoints fails if the transaction has ended at any time since its first
// change, which Galera can bring about without an error.
func (c *connection) releaseKeptSavepoints() error {
	if !c.dialect.keepsSavepoints || !c.savepoints.begun {
		return nil
	}
	return c.control("RELEASE SAVEPOINT " + firstSavepoint)
}
