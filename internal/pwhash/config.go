package pwhash

import (
	"cmp"
	"fmt"
	"runtime"
)

const maxBudgetMiB = 1 << 20

// Config chooses the hash for new passwords. A zero field takes its default.
type Config struct {
	// Algo is "argon2" (argon2id, the default) or "scrypt".
	Algo string
	// Time, MemMiB and Threads are for argon2; the defaults are 2, 19 and 1.
	Time, MemMiB, Threads int
	// N, R and P are for scrypt; the defaults are 16384, 8 and 1.
	N, R, P int
	// BudgetMiB bounds the memory of the hashes that run at once; the default
	// is 128. A hash that needs more runs alone.
	BudgetMiB int
}

// New checks c against the bounds that Import applies. It hashes nothing.
func New(c Config) (*Hasher, error) {
	k, err := c.kdf()
	if err != nil {
		return nil, err
	}
	mib := int64(cmp.Or(c.BudgetMiB, 128))
	if mib < 1 || mib > maxBudgetMiB {
		return nil, fmt.Errorf("the hashing budget must be 1 to %d MiB", maxBudgetMiB)
	}
	return &Hasher{kdf: k, budget: newBudget(mib<<20, runtime.GOMAXPROCS(0), k.memory())}, nil
}

func (c Config) kdf() (kdf, error) {
	switch c.Algo {
	case "", "argon2":
		mib := int64(cmp.Or(c.MemMiB, 19))
		if mib < 1 || mib > maxMemory>>20 {
			return nil, fmt.Errorf("argon2 memory must be 1 to %d MiB", maxMemory>>20)
		}
		return newArgon2("argon2id", mib<<10, int64(cmp.Or(c.Time, 2)), int64(cmp.Or(c.Threads, 1)))
	case "scrypt":
		return newScrypt(int64(cmp.Or(c.N, 16384)), int64(cmp.Or(c.R, 8)), int64(cmp.Or(c.P, 1)))
	}
	return nil, fmt.Errorf("unknown password hashing algorithm %q: use argon2 or scrypt", c.Algo)
}
