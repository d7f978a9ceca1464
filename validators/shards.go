package validators

import (
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"slices"
	"strings"
)

// userService is the service under which accounts themselves are sharded.
const userService = "user"

// PickShard chooses one of a service's available shards, or "" if it has none.
// The same key gets the same shard, so a dry run and the real write agree.
func (v *Validator) PickShard(service, key string) string {
	shards := v.availableShards[service]
	if len(shards) == 0 {
		return ""
	}
	sum := sha256.Sum256([]byte(key))
	return shards[binary.BigEndian.Uint64(sum[:])%uint64(len(shards))]
}

// Shard checks a shard that a caller chose, and returns it as the
// configuration spells it. It must be one of the service's allowed shards, or
// of its available ones if none is listed as allowed. Without either, only the
// service "user" takes a shard, and then any Label.
func (v *Validator) Shard(service, shard string) (string, error) {
	shards := v.allowedShards[service]
	if len(shards) == 0 {
		shards = v.availableShards[service]
	}
	if len(shards) == 0 {
		if service == userService {
			return Label(shard)
		}
		return "", fmt.Errorf("cannot be set: the setting shards lists none for the service %q", service)
	}
	shard = strings.TrimSpace(shard)
	if slices.Contains(shards, shard) {
		return shard, nil
	}
	for _, known := range shards {
		if strings.EqualFold(known, shard) {
			return known, nil
		}
	}
	return "", fmt.Errorf("must be one of: %s", strings.Join(shards, ", "))
}

// HasShards reports whether the configuration lists any shard for the service.
func (v *Validator) HasShards(service string) bool {
	return len(v.allowedShards[service])+len(v.availableShards[service]) > 0
}
