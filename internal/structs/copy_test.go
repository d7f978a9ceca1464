package structs

import (
	"reflect"
	"testing"
	"time"
)

func TestDeepCopySharesNothing(t *testing.T) {
	type inner struct {
		Bytes []byte
		At    time.Time
	}
	type outer struct {
		Pointer, Absent *inner
		List            []inner
		Pair            [1][]string
		ByName          map[string][]string
	}
	sample := func() outer {
		return outer{
			Pointer: &inner{[]byte("a"), time.Unix(1, 0)}, List: []inner{{Bytes: []byte("b")}},
			Pair: [1][]string{{"c"}}, ByName: map[string][]string{"d": {"e"}},
		}
	}
	original := sample()
	copied := DeepCopy(original)
	if !reflect.DeepEqual(copied, original) {
		t.Fatalf("the copy is %+v", copied)
	}
	copied.Pointer.Bytes[0], copied.Pointer.At, copied.List[0].Bytes[0] = 'x', time.Time{}, 'x'
	copied.Pair[0][0], copied.ByName["d"][0], copied.ByName["x"] = "x", "x", nil
	if !reflect.DeepEqual(original, sample()) {
		t.Errorf("the original became %+v", original)
	}
}
