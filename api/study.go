package api

import (
	"time"

	"accountserver"
)

// Identifier is what another system calls a user.
type Identifier struct {
	Type  string `json:"type" jsonschema:"The kind of identifier, such as healthCode. Letter case counts."`
	Value string `json:"value" jsonschema:"Unique for its type within the tenant. Letter case counts."`
}

// IdentifierSet gives a user an identifier.
var IdentifierSet = declare[IdentifierSetRequest, Empty](Descriptor{
	Path:    "identifier/set",
	Summary: "Give a user an external identifier, in place of any that it has of that type.",
	Access:  Access{Permission: accountserver.PermissionIdentifierWrite},
	Target:  TargetUser, Effect: EffectEdit,
	Write: true,
})

// IdentifierSetRequest holds the identifier.
type IdentifierSetRequest struct {
	Username string `json:"username" jsonschema:"The user's name."`
	Identifier
}

// IdentifierDelete removes an identifier.
var IdentifierDelete = declare[IdentifierDeleteRequest, Empty](Descriptor{
	Path:    "identifier/delete",
	Summary: "Remove one of a user's external identifiers.",
	Access:  Access{Permission: accountserver.PermissionIdentifierWrite},
	Target:  TargetUser, Effect: EffectEdit,
	Write: true, Deletes: true,
})

// IdentifierDeleteRequest names an identifier by its type.
type IdentifierDeleteRequest struct {
	Username string `json:"username" jsonschema:"The user's name."`
	Type     string `json:"type" jsonschema:"The kind of identifier."`
}

// IdentifierList reads a user's identifiers.
var IdentifierList = declare[UserRequest, IdentifierListReply](Descriptor{
	Path:    "identifier/list",
	Summary: "List a user's external identifiers. No other permission shows them, and the user itself cannot read them.",
	Access:  Access{Permission: accountserver.PermissionIdentifierRead},
	Target:  TargetUser,
})

// IdentifierListReply holds all of a user's identifiers.
type IdentifierListReply struct {
	Identifiers []Identifier `json:"identifiers" jsonschema:"The identifiers, by type."`
}

// IdentifierFind looks an identifier up.
var IdentifierFind = declare[IdentifierFindRequest, IdentifierFindReply](Descriptor{
	Path:    "identifier/find",
	Summary: "Find the user that has an external identifier.",
	Access:  Access{Permission: accountserver.PermissionIdentifierRead, Scoped: true},
})

// IdentifierFindRequest holds what to look for.
type IdentifierFindRequest struct {
	Identifier
	Tenant string `json:"tenant,omitzero" jsonschema:"The tenant to look in. For a caller that is bound to one tenant, that one by default; otherwise users without a tenant."`
}

// IdentifierFindReply names a user. The rest of it needs the permission user.read.
type IdentifierFindReply struct {
	Username string `json:"username" jsonschema:"The user's name."`
	UserID   string `json:"user_id" jsonschema:"The user's id."`
}

// ConsentForm is what a user fills in to consent.
type ConsentForm struct {
	Subpopulation      string    `json:"subpopulation" jsonschema:"The part of the study that the consent is for, such as its GUID. Letter case counts."`
	Name               string    `json:"name,omitzero" jsonschema:"The full name that it is signed with."`
	Birthdate          string    `json:"birthdate,omitzero" jsonschema:"The signer's date of birth, such as 1990-01-31."`
	ConsentCreatedAt   time.Time `json:"consent_created_at,omitzero" jsonschema:"When the signed document was made, which tells its versions apart."`
	SignatureImageType string    `json:"signature_image_type,omitzero" jsonschema:"The media type of the signature's image, such as image/png."`
}

// Consent is one signature. Nothing in it changes but WithdrawnAt.
type Consent struct {
	ID string `json:"id" jsonschema:"Names it in consent/get_signature."`
	ConsentForm
	SignatureImageBytes int64     `json:"signature_image_bytes,omitzero" jsonschema:"The size of the signature's image, if it has one."`
	SignedAt            time.Time `json:"signed_at" jsonschema:"When it was signed."`
	WithdrawnAt         time.Time `json:"withdrawn_at,omitzero" jsonschema:"When it was withdrawn. Absent while it stands."`
}

// ConsentRecord is a consent as it moves between servers: with its times and its image.
type ConsentRecord struct {
	ConsentForm
	SignatureImage []byte    `json:"signature_image,omitzero" jsonschema:"The image of the signature, of at most 16 MiB."`
	SignedAt       time.Time `json:"signed_at" jsonschema:"When it was signed."`
	WithdrawnAt    time.Time `json:"withdrawn_at,omitzero" jsonschema:"When it was withdrawn. Absent while it stands."`
}

// ConsentSign records a signature.
var ConsentSign = declare[ConsentSignRequest, ConsentReply](Descriptor{
	Path:    "consent/sign",
	Summary: "Record a user's consent for a subpopulation. It is a conflict while one to the same version of the document stands.",
	Access:  Access{Permission: accountserver.PermissionConsentWrite, Owner: true},
	Target:  TargetUser, Effect: EffectEdit,
	Write: true, LargeBody: true,
})

// ConsentSignRequest holds the signature.
type ConsentSignRequest struct {
	Username string `json:"username" jsonschema:"The user's name."`
	ConsentForm
	SignatureImage []byte `json:"signature_image,omitzero" jsonschema:"The image of the signature, of at most 16 MiB."`
}

// ConsentReply holds one consent.
type ConsentReply struct {
	Consent Consent `json:"consent" jsonschema:"The consent."`
}

// ConsentWithdraw ends a user's consent.
var ConsentWithdraw = declare[ConsentWithdrawRequest, ConsentWithdrawReply](Descriptor{
	Path:    "consent/withdraw",
	Summary: "Withdraw every consent that stands for a subpopulation. They stay in the history.",
	Access:  Access{Permission: accountserver.PermissionConsentWrite, Owner: true},
	Target:  TargetUser, Effect: EffectEdit,
	Write:   true,
	Deletes: true,
})

// ConsentWithdrawRequest names the subpopulation.
type ConsentWithdrawRequest struct {
	Username      string `json:"username" jsonschema:"The user's name."`
	Subpopulation string `json:"subpopulation" jsonschema:"The part of the study to withdraw from."`
}

// ConsentWithdrawReply names what was withdrawn.
type ConsentWithdrawReply struct {
	WithdrawnIDs []string `json:"withdrawn_ids" jsonschema:"The ids of the consents that stood."`
}

// ConsentList reads a user's history of consents.
var ConsentList = declare[ConsentListRequest, ConsentListReply](Descriptor{
	Path:    "consent/list",
	Summary: "List a user's consents, withdrawn ones too, without their images.",
	Access:  Access{Permission: accountserver.PermissionConsentRead, Owner: true},
	Target:  TargetUser,
})

// ConsentListRequest names the user.
type ConsentListRequest struct {
	Username      string `json:"username" jsonschema:"The user's name."`
	Subpopulation string `json:"subpopulation,omitzero" jsonschema:"Only those for this subpopulation."`
	Standing      bool   `json:"standing,omitzero" jsonschema:"Only those that are not withdrawn."`
	Page
}

// ConsentListReply is a page of consents.
type ConsentListReply struct {
	Consents []Consent `json:"consents" jsonschema:"The consents, oldest first."`
	More
}

// ConsentGetSignature reads the image of a signature.
var ConsentGetSignature = declare[ConsentGetSignatureRequest, ConsentGetSignatureReply](Descriptor{
	Path:    "consent/get_signature",
	Summary: "Get the image of a consent's signature.",
	Access:  Access{Permission: accountserver.PermissionConsentRead, Owner: true},
	Target:  TargetUser,
})

// ConsentGetSignatureRequest names a consent.
type ConsentGetSignatureRequest struct {
	Username  string `json:"username" jsonschema:"The user's name."`
	ConsentID string `json:"consent_id" jsonschema:"The consent's id."`
}

// ConsentGetSignatureReply holds an image as it was sent.
type ConsentGetSignatureReply struct {
	SignatureImage     []byte `json:"signature_image" jsonschema:"The image."`
	SignatureImageType string `json:"signature_image_type" jsonschema:"Its media type, as the signer gave it."`
}
