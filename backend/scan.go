package backend

import "context"

type scanKey struct{}

// WithScan says whether the reads under a context are scans: reads that may go
// through many rows. Scans share a few connections, so that no look-up waits behind
// them, and are stopped when the context ends. A transaction ignores this.
func WithScan(ctx context.Context, scan bool) context.Context {
	if IsScan(ctx) == scan {
		return ctx
	}
	return context.WithValue(ctx, scanKey{}, scan)
}

// IsScan returns what WithScan was last told, or false.
func IsScan(ctx context.Context) bool {
	scan, _ := ctx.Value(scanKey{}).(bool)
	return scan
}
