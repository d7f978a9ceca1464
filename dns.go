package accountserver

// Subdomain holds the settings of a dns resource.
type Subdomain struct {
	Records  []DNSRecord `json:"records" jsonschema:"The records of the name, one entry for each type."`
	Sync     *DNSSync    `json:"sync,omitzero" jsonschema:"Whether the records have reached DNS. The resource/ calls show it; a user's list of resources does not."`
	Warnings []string    `json:"warnings,omitzero" jsonschema:"Values that are served as they are, but look like a mistake. They are shown where sync is."`
}

// DNSRecord is all the values of one record type at one name.
type DNSRecord struct {
	Type   string   `json:"type" jsonschema:"A, AAAA, CNAME, TXT, MX, SRV or CAA."`
	TTL    int64    `json:"ttl,omitzero" jsonschema:"How long resolvers may keep it, in seconds. 3600 by default."`
	Values []string `json:"values" jsonschema:"The values, as plain text without zone-file quoting."`
}

// DNSSync says how far a resource is on its way to the name server or database
// server. It is no part of the user, whose version it never raises.
type DNSSync struct {
	Status    DNSSyncStatus `json:"status" jsonschema:"Of the resource as it now is. A failed one is tried again."`
	LastError string        `json:"last_error,omitzero" jsonschema:"Why the last attempt failed."`
}

// DNSSyncStatus is whether a change has arrived.
type DNSSyncStatus string

// The statuses of a change to DNS.
const (
	DNSPending DNSSyncStatus = "pending"
	DNSSynced  DNSSyncStatus = "synced"
	DNSFailed  DNSSyncStatus = "failed"
)

// Values lists every status of a change to DNS.
func (DNSSyncStatus) Values() []string { return []string{"pending", "synced", "failed"} }
