package config

import (
	"math/bits"

	"accountserver/internal/pwhash"
)

const (
	maxHashMiB = 1024

	defaultArgon2Time = 2
	defaultArgon2Mem  = 19
	defaultScryptN    = 16384
	defaultScryptR    = 8
)

// PwHash is the pwhash section.
type PwHash struct {
	// Algo is "argon2" (the argon2id variant) or "scrypt" after a load.
	Algo   string       `yaml:"algo"`
	Params PwHashParams `yaml:"params"`
	// MemoryBudget is the MiB that concurrent hashes may use. It fits at least one.
	MemoryBudget int `yaml:"memory_budget"`
}

// PwHashParams are the costs of a hash. Those of the other algorithm are zero.
type PwHashParams struct {
	Time    int `yaml:"time"`
	Mem     int `yaml:"mem"` // MiB
	Threads int `yaml:"threads"`
	N       int `yaml:"n"`
	R       int `yaml:"r"`
	P       int `yaml:"p"`
}

// HasherConfig returns the section in the form that pwhash.New takes.
func (h *PwHash) HasherConfig() pwhash.Config {
	p := h.Params
	return pwhash.Config{
		Algo: h.Algo, BudgetMiB: h.MemoryBudget,
		Time: p.Time, MemMiB: p.Mem, Threads: p.Threads,
		N: p.N, R: p.R, P: p.P,
	}
}

func (h *PwHash) setDefaults() {
	h.Algo = "argon2"
	h.Params = PwHashParams{Time: defaultArgon2Time, Mem: defaultArgon2Mem, Threads: 1, N: defaultScryptN, R: defaultScryptR, P: 1}
	h.MemoryBudget = 128
}

func (h *PwHash) check(c *checker) {
	if !c.oneOf("algo", h.Algo, "argon2", "argon2id", "scrypt") {
		return
	}
	faultsBefore := len(c.w.faults)
	var hashMiB int
	if h.Algo == "scrypt" {
		hashMiB = h.Params.checkScrypt(c)
	} else {
		h.Algo = "argon2"
		hashMiB = h.Params.checkArgon2(c)
	}
	if !c.has("memory_budget") {
		h.MemoryBudget = max(h.MemoryBudget, hashMiB)
	}
	if between(c, "memory_budget", h.MemoryBudget, 1, 1<<20) && h.MemoryBudget < hashMiB {
		c.fault("memory_budget", "must be at least %d, the MiB that one hash takes", hashMiB)
	}
	// The hasher also bounds the costs taken together, and has the last word.
	if len(c.w.faults) == faultsBefore {
		if _, err := pwhash.New(h.HasherConfig()); err != nil {
			c.fault("params", "%v", err)
		}
	}
}

// checkArgon2 returns the MiB that a hash takes, or 0 after a fault.
func (p *PwHashParams) checkArgon2(c *checker) int {
	refuseParams(c, "scrypt", "n", "r", "p")
	p.N, p.R, p.P = 0, 0, 0
	timeOK := between(c, "params.time", p.Time, 1, 32)
	between(c, "params.threads", p.Threads, 1, 64)
	if p.Mem < 1 || p.Mem > maxHashMiB {
		c.fault("params.mem", "must be between 1 and %d (it is in MiB), not %d", maxHashMiB, p.Mem)
		return 0
	}
	if timeOK && (p.Mem < defaultArgon2Mem || p.Time*p.Mem < defaultArgon2Time*defaultArgon2Mem) {
		c.warn("params", "time %d with mem %d is weaker than the default, time %d with mem %d",
			p.Time, p.Mem, defaultArgon2Time, defaultArgon2Mem)
	}
	return p.Mem
}

// checkScrypt returns the MiB that a hash takes, or 0 after a fault.
func (p *PwHashParams) checkScrypt(c *checker) int {
	refuseParams(c, "argon2", "time", "mem", "threads")
	p.Time, p.Mem, p.Threads = 0, 0, 0
	between(c, "params.p", p.P, 1, 16)
	rOK := between(c, "params.r", p.R, 1, 32)
	if p.N < 2 || p.N > 1<<23 || bits.OnesCount(uint(p.N)) != 1 {
		c.fault("params.n", "must be a power of two from 2 to %d, not %d", 1<<23, p.N)
		return 0
	}
	if !rOK {
		return 0
	}
	const blocksPerMiB = 1 << 20 / 128
	mib := (p.N*p.R + blocksPerMiB - 1) / blocksPerMiB
	if mib > maxHashMiB {
		c.fault("params", "n %d with r %d takes %d MiB a hash; the limit is %d", p.N, p.R, mib, maxHashMiB)
		return 0
	}
	if p.N*p.R < defaultScryptN*defaultScryptR {
		c.warn("params", "n %d with r %d is weaker than the default, n %d with r %d", p.N, p.R, defaultScryptN, defaultScryptR)
	}
	return mib
}

func refuseParams(c *checker, algo string, names ...string) {
	for _, name := range names {
		if key := "params." + name; c.has(key) {
			c.fault(key, "is a parameter of %s; remove it or set algo: %s", algo, algo)
		}
	}
}
