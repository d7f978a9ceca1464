package accountserver

// Subdomain holds the settings of a dns resource.
type Subdomain struct {
	Records []DNSRecord `json:"records" jsonschema:"The records of the name, one entry for each type."`
}

// DNSRecord is all the values of one record type at one name.
type DNSRecord struct {
	Type   string   `json:"type" jsonschema:"A, AAAA, CNAME, TXT or MX."`
	TTL    int64    `json:"ttl,omitzero" jsonschema:"How long resolvers may keep it, in seconds. 3600 by default."`
	Values []string `json:"values" jsonschema:"The values, as plain text without zone-file quoting."`
}
