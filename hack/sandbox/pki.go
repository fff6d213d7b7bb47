package sandbox

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"net"
	"time"

	"k8s.io/client-go/util/cert"
	"k8s.io/client-go/util/keyutil"
)

// KeyPair is a certificate and its key, in PEM.
type KeyPair struct{ Cert, Key []byte }

// Authority is a throwaway certificate authority.
type Authority struct {
	// Cert is its certificate, in PEM.
	Cert []byte

	parsed *x509.Certificate
	key    *ecdsa.PrivateKey
}

// NewAuthority makes a self-signed authority.
func NewAuthority() (*Authority, error) {
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	if err != nil {
		return nil, err
	}
	parsed, err := cert.NewSelfSignedCACert(cert.Config{CommonName: "sandbox-" + rand.Text()}, key)
	if err != nil {
		return nil, err
	}
	return &Authority{Cert: encodeCert(parsed.Raw), parsed: parsed, key: key}, nil
}

// Issue signs a certificate for DNS names or IP addresses, good for servers and clients.
func (a *Authority) Issue(host string, aliases ...string) (KeyPair, error) {
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	if err != nil {
		return KeyPair{}, err
	}
	template := &x509.Certificate{
		Subject:     pkix.Name{CommonName: host},
		NotBefore:   time.Now().Add(-time.Hour),
		NotAfter:    a.parsed.NotAfter,
		KeyUsage:    x509.KeyUsageDigitalSignature,
		ExtKeyUsage: []x509.ExtKeyUsage{x509.ExtKeyUsageServerAuth, x509.ExtKeyUsageClientAuth},
	}
	for _, name := range append([]string{host}, aliases...) {
		if ip := net.ParseIP(name); ip != nil {
			template.IPAddresses = append(template.IPAddresses, ip)
		} else {
			template.DNSNames = append(template.DNSNames, name)
		}
	}
	signed, err := x509.CreateCertificate(rand.Reader, template, a.parsed, key.Public(), a.key)
	if err != nil {
		return KeyPair{}, err
	}
	encodedKey, err := keyutil.MarshalPrivateKeyToPEM(key)
	return KeyPair{Cert: encodeCert(signed), Key: encodedKey}, err
}

// Files returns a pair and the authority's certificate, by their names in a Secret.
func (a *Authority) Files(pair KeyPair) map[string][]byte {
	return map[string][]byte{"ca.crt": a.Cert, "tls.crt": pair.Cert, "tls.key": pair.Key}
}

func encodeCert(der []byte) []byte {
	return pem.EncodeToMemory(&pem.Block{Type: cert.CertificateBlockType, Bytes: der})
}
