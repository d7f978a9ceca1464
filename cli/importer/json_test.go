package importer_test

import (
	"bufio"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"accountserver/cli/importer"
)

func TestJSONOnOneLineIsNotKeptInMemory(t *testing.T) {
	const users, padding = 1000, 16 << 10
	path := filepath.Join(t.TempDir(), "realm.json")
	file, err := os.Create(path)
	if err != nil {
		t.Fatal(err)
	}
	out := bufio.NewWriter(file)
	fmt.Fprint(out, `{"realm":"r","users":[{"username":"first"}`)
	for i := 1; i < users; i++ {
		fmt.Fprintf(out, `,{"username":"u%d","lastName":"Voß","self":%q}`, i, strings.Repeat("x", padding))
	}
	fmt.Fprint(out, "]}")
	if err := errors.Join(out.Flush(), file.Close()); err != nil {
		t.Fatal(err)
	}
	live := func() int64 {
		var stats runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&stats)
		return int64(stats.HeapAlloc)
	}
	before, rows := live(), 0
	_, err = importer.Read(path, importer.Options{}, func(row importer.Row) error {
		if rows++; rows%(users/4) == 0 {
			if grown := live() - before; grown > users*padding/8 {
				t.Errorf("at row %d, %d bytes more are in use", rows, grown)
			}
		}
		return row.Err
	})
	if err != nil || rows != users {
		t.Errorf("got %d rows, and %v", rows, err)
	}
}
