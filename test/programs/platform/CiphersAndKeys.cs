// nodes: 2
// flags: --partitioner round-robin
// Symmetric ciphers give known bytes; keys sign, encrypt and agree. Objects made on one node are used on another.
using System.Security.Cryptography;

static byte[] Bytes(int count) => [.. Enumerable.Range(1, count).Select(value => (byte)(value * 7))];
static void Show(string name, Func<object> work)
{
    var thread = new Thread(() =>
    {
        try { Console.WriteLine($"{name}: {work() switch { byte[] bytes => Convert.ToHexString(bytes), var other => other }}"); }
        catch (Exception error) { Console.WriteLine($"{name}: {(error is CryptographicException ? "cryptographic error" : error.GetType().Name)}"); }
    });
    thread.Start();
    thread.Join();
}

byte[] message = Bytes(37);
using var aes = Aes.Create();
aes.Key = Bytes(32);
Show("CBC", () => aes.EncryptCbc(message, Bytes(16)));
Show("CFB", () => aes.DecryptCfb(aes.EncryptCfb(message, Bytes(16)), Bytes(16)));
Show("bad padding", () => aes.DecryptEcb(Bytes(16), PaddingMode.PKCS7));
using var encryptor = aes.CreateEncryptor(Bytes(16), Bytes(16));
for (int round = 0; round < 2; round++) Show("reused", () => encryptor.TransformFinalBlock(message, 0, message.Length));
foreach (var older in new SymmetricAlgorithm[] { TripleDES.Create(), DES.Create(), RC2.Create() })
    Show("older", () => older.CreateEncryptor(Bytes(older.KeySize / 8), Bytes(8)).TransformFinalBlock(message, 0, 9));

byte[] sealedText = new byte[message.Length], tag = new byte[16], opened = new byte[message.Length];
using var gcm = new AesGcm(Bytes(16), 16);
Show("GCM", () => { gcm.Encrypt(Bytes(12), message, sealedText, tag, Bytes(5)); return sealedText.Concat(tag).ToArray(); });
Show("opened", () => { gcm.Decrypt(Bytes(12), sealedText, tag, opened, Bytes(5)); return opened; });
Show("tampered", () => { gcm.Decrypt(Bytes(12), sealedText, tag, opened, Bytes(6)); return opened; });
Show("empty GCM", () => { gcm.Encrypt(Bytes(12), Bytes(0), Bytes(0), tag); return tag; });
using var ccm = new AesCcm(Bytes(24));
Show("CCM", () => { ccm.Encrypt(Bytes(13), message, sealedText, tag, Bytes(5)); ccm.Decrypt(Bytes(13), sealedText, tag, opened, Bytes(5)); return tag; });
Show("empty CCM", () => { ccm.Encrypt(Bytes(7), Bytes(0), Bytes(0), tag); return tag; });
Show("ChaCha20", () => { new ChaCha20Poly1305(Bytes(32)).Encrypt(Bytes(12), message, sealedText, tag); return tag; });

using var rsa = RSA.Create(2048);
using var publicRsa = RSA.Create();
publicRsa.ImportFromPem(rsa.ExportSubjectPublicKeyInfoPem());
foreach (var padding in new[] { RSASignaturePadding.Pkcs1, RSASignaturePadding.Pss })
{
    byte[] signature = rsa.SignData(message, HashAlgorithmName.SHA384, padding);
    Show($"RSA {padding}", () => (publicRsa.VerifyData(message, signature, HashAlgorithmName.SHA384, padding), publicRsa.VerifyData(tag, signature, HashAlgorithmName.SHA384, padding)));
}
foreach (var padding in new[] { RSAEncryptionPadding.Pkcs1, RSAEncryptionPadding.OaepSHA256 })
{
    Show($"RSA {padding}", () => RSA.Create(rsa.ExportParameters(true)).Decrypt(publicRsa.Encrypt(message, padding), padding));
    Show("garbage", () => rsa.Decrypt(Bytes(256), padding));
}
Show("no private key", () => publicRsa.SignData(message, HashAlgorithmName.SHA256, RSASignaturePadding.Pkcs1));
Show("no private key", () => publicRsa.ExportPkcs8PrivateKey());
Show("inconsistent", () => { var parts = rsa.ExportParameters(true); parts.P[9] ^= 1; return RSA.Create(parts).KeySize; });
Show("password", () =>
{
    using var copy = RSA.Create();
    copy.ImportFromEncryptedPem(rsa.ExportEncryptedPkcs8PrivateKeyPem("secret", new(PbeEncryptionAlgorithm.Aes128Cbc, HashAlgorithmName.SHA256, 100)), "secret");
    return copy.ExportRSAPrivateKey().SequenceEqual(rsa.ExportRSAPrivateKey());
});

var secret = new ECParameters { Curve = ECCurve.NamedCurves.nistP256, D = Bytes(32) };
using var ecdsa = ECDsa.Create(secret);
Show("EC public key", () => ecdsa.ExportSubjectPublicKeyInfo());
Show("ECDSA", () =>
{
    byte[] signature = ecdsa.SignData(message, HashAlgorithmName.SHA256);
    using var verifier = ECDsa.Create(ecdsa.ExportParameters(false));
    return (verifier.VerifyData(message, signature, HashAlgorithmName.SHA256), verifier.VerifyData(tag, signature, HashAlgorithmName.SHA256));
});
Show("off the curve", () => ECDsa.Create(new ECParameters { Curve = secret.Curve, Q = new() { X = Bytes(32), Y = Bytes(32) } }));
Show("unknown curve", () => ECDsa.Create(ECCurve.CreateFromValue("1.2.3.4")));
Show("ECDH", () => ECDiffieHellman.Create(secret).DeriveKeyMaterial(ECDiffieHellman.Create(secret with { D = [.. Bytes(32).Reverse()] }).PublicKey));
Show("generated", () =>
{
    ECDiffieHellman left = ECDiffieHellman.Create(), right = ECDiffieHellman.Create();
    return (left.KeySize, left.DeriveRawSecretAgreement(right.PublicKey).SequenceEqual(right.DeriveRawSecretAgreement(left.PublicKey)));
});
