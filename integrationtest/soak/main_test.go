// Package soak_test is the fault campaign. SOAK_ROUNDS and SOAK_SQLITE_KILLS size it,
// and SOAK_SEED fixes its random choices.
package soak_test

import (
	"fmt"
	"log"
	"math/rand/v2"
	"os"
	"slices"
	"strconv"
	"testing"

	"accountserver/integrationtest/harness"
)

const shortRounds = 3

var (
	rounds      = setting("SOAK_ROUNDS", shortRounds)
	seed        = setting("SOAK_SEED", 1)
	sqliteKills = setting("SOAK_SQLITE_KILLS", rounds)
	// repeats is for the faults that cost a timeout each.
	repeats = 1 + rounds/20
)

func TestMain(m *testing.M) {
	fmt.Printf("SOAK_ROUNDS=%d SOAK_SQLITE_KILLS=%d SOAK_SEED=%d\n", rounds, sqliteKills, seed)
	if rounds <= shortRounds {
		// The short form takes each back end once. The other packages' scenarios cover the variants.
		harness.Stores = slices.DeleteFunc(harness.Stores, func(store harness.Store) bool { return store.Variant != "" })
	}
	harness.Main(m)
}

func setting(name string, fallback int) int {
	text := os.Getenv(name)
	if text == "" {
		return fallback
	}
	n, err := strconv.Atoi(text)
	if err != nil || n < 1 {
		log.Fatalf("%s must be a positive number", name)
	}
	return n
}

func newRandom() *rand.Rand { return rand.New(rand.NewPCG(uint64(seed), 0)) }
