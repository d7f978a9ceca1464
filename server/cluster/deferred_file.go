package cluster

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"github.com/go-json-experiment/json"

	"accountserver/internal/atomicfile"
	"accountserver/internal/secrets"
)

const deferredLabel = "deferred writes"

// deferredFile holds a copy of the queue while there is no leader to empty it. It is
// sealed, since the writes hold password hashes and clients' addresses.
type deferredFile struct {
	path    string
	keyring *secrets.Keyring
	queue   *deferredQueue
	// saved is what the file holds. The file exists only while that is not empty.
	saved []deferredWrite
}

// openDeferredFile queues the writes that the last run left.
func (n *Node) openDeferredFile() *deferredFile {
	f := &deferredFile{path: filepath.Join(n.options.DataDir, "deferred.queue"), keyring: n.pipeline.Keyring, queue: &n.deferred}
	if err := f.load(); err != nil && !errors.Is(err, fs.ErrNotExist) {
		n.log.Error("the deferred writes of the last run cannot be read", "file", f.path, "error", err)
	}
	for _, left := range f.saved {
		if !n.deferred.add(left) {
			n.metrics.deferredDropped.Inc()
		}
	}
	return f
}

func (f *deferredFile) load() error {
	sealed, err := os.ReadFile(f.path)
	if err != nil {
		return err
	}
	plain, err := f.keyring.Open(secrets.Sealed(sealed), deferredLabel)
	if err != nil {
		return err
	}
	return json.Unmarshal(plain, &f.saved)
}

// save keeps a file that exists true to the queue. It makes one only if needed is set.
func (f *deferredFile) save(needed bool) error {
	if !needed && len(f.saved) == 0 {
		return nil
	}
	waiting := f.queue.all()
	same := func(a, b deferredWrite) bool { return a.Name == b.Name && slices.Equal(a.Payload, b.Payload) }
	if slices.EqualFunc(waiting, f.saved, same) {
		return nil
	}
	err := f.write(waiting)
	if err == nil {
		f.saved = waiting
	}
	return err
}

func (f *deferredFile) write(waiting []deferredWrite) error {
	if len(waiting) == 0 {
		return os.RemoveAll(f.path)
	}
	plain, err := json.Marshal(waiting)
	if err != nil {
		return err
	}
	return atomicfile.Write(f.path, []byte(f.keyring.Seal(plain, deferredLabel)), 0o600)
}

func (q *deferredQueue) all() []deferredWrite {
	q.mutex.Lock()
	defer q.mutex.Unlock()
	return slices.Clone(q.waiting)
}
