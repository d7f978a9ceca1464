package validators

import (
	"fmt"
	"math"
)

// DefaultMaxUID is the last id that programs which keep it in a signed number can hold.
const DefaultMaxUID = math.MaxInt32

// UID checks that a Unix user id is within UIDRange.
func (v *Validator) UID(n int64) error {
	if n < v.minUID || n > v.maxUID {
		return fmt.Errorf("must be between %d and %d", v.minUID, v.maxUID)
	}
	return nil
}

// UIDRange returns the first and the last id that may be given out.
func (v *Validator) UIDRange() (lowest, highest int64) {
	return v.minUID, v.maxUID
}
