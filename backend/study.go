package backend

// StudyTables holds users' external identifiers and consents.
type StudyTables interface {
	// Identifiers are ordered by user and type.
	Identifiers() Table[Identifier, IdentifierFilter]
	// Consents are ordered by when they were signed, and then by id.
	Consents() Table[Consent, ConsentFilter]
	// SignatureChunks are ordered by consent and position.
	SignatureChunks() Table[SignatureChunk, SignatureChunkFilter]
}

// Identifier is what another system calls a user. Tenant, Type and Value are
// unique together.
type Identifier struct {
	UserID string `db:"user_id" key:"true"`
	Type   string `db:"type" key:"true"`
	// Tenant repeats the user's, for the unique index.
	Tenant string `db:"tenant"`
	Value  string `db:"value"`
}

// IdentifierFilter chooses identifiers.
type IdentifierFilter struct {
	UserID *string `db:"user_id"`
	Tenant *string `db:"tenant"`
	Type   *string `db:"type"`
	Value  *string `db:"value"`
}

// Consent is one signature. UserID, Subpopulation and SignedAt are unique together.
type Consent struct {
	ID               string `db:"id" key:"true"`
	UserID           string `db:"user_id"`
	Subpopulation    string `db:"subpopulation"`
	SignedAt         Time   `db:"signed_at"`
	WithdrawnAt      Time   `db:"withdrawn_at"`
	Name             string `db:"name"`
	Birthdate        string `db:"birthdate"`
	ConsentCreatedAt Time   `db:"consent_created_at"`
	ImageType        string `db:"image_type"`
	ImageBytes       int64  `db:"image_bytes"`
}

// ConsentFilter chooses consents.
type ConsentFilter struct {
	ID            *string `db:"id"`
	UserID        *string `db:"user_id"`
	Subpopulation *string `db:"subpopulation"`
	WithdrawnAt   *Time   `db:"withdrawn_at"`
}

// SignatureChunkBytes keeps a row well under MariaDB's default packet limit of
// 16 MiB, also where every byte is escaped.
const SignatureChunkBytes = 1 << 20

// SignatureChunk is a piece of a consent's image.
type SignatureChunk struct {
	ConsentID string `db:"consent_id" key:"true"`
	Position  int64  `db:"position" key:"true"`
	UserID    string `db:"user_id"`
	Data      []byte `db:"data"`
}

// SignatureChunkFilter chooses pieces of images.
type SignatureChunkFilter struct {
	ConsentID *string `db:"consent_id"`
	UserID    *string `db:"user_id"`
}
