// nodes: 2
// flags: --partitioner round-robin
// The program makes a root, an issuer and leaf certificates, judges chains of them, and serves TLS on loopback.
using System.Net;
using System.Net.Http;
using System.Net.Security;
using System.Net.Sockets;
using System.Security.Authentication;
using System.Security.Cryptography;
using System.Security.Cryptography.X509Certificates;
using System.Text;

var now = DateTimeOffset.UtcNow;
X509Certificate2 Issue(string name, X509Certificate2 issuer, bool isAuthority = false, params X509Extension[] extensions)
{
    var key = ECDsa.Create(ECCurve.NamedCurves.nistP256);
    var request = new CertificateRequest(name, key, HashAlgorithmName.SHA256);
    request.CertificateExtensions.Add(new X509BasicConstraintsExtension(isAuthority, false, 0, true));
    foreach (var extension in extensions) request.CertificateExtensions.Add(extension);
    return issuer == null ? request.CreateSelfSigned(now.AddDays(-1), now.AddDays(1))
        : request.Create(issuer, now.AddDays(-1), now.AddDays(1), [1, (byte)name.Length]).CopyWithPrivateKey(key);
}
var names = new SubjectAlternativeNameBuilder();
names.AddDnsName("*.shop.test");
names.AddIpAddress(IPAddress.Loopback);
names.AddUserPrincipalName("till@shop.test");
var root = Issue("CN=Root", null, true);
var issuer = Issue("CN=Issuer", root, true);
var server = X509CertificateLoader.LoadPkcs12(Issue("CN=10.1.2.3, O=Café, E=a@shop.test", issuer, false, names.Build()).Export(X509ContentType.Pfx, "pw"), "pw");
var visitor = Issue("O=Visitor", root);

Console.WriteLine($"{server.Subject} by {server.Issuer}, v{server.Version} {server.SerialNumber} {server.SignatureAlgorithm.FriendlyName} {server.GetKeyAlgorithmParametersString()}");
Console.WriteLine(string.Join(" | ", Enum.GetValues<X509NameType>().Select(type => server.GetNameInfo(type, false))));
string[] subjects = ["O=o", "OU=u, O=o", "O=o, OU=u", "C=DE, L=l", "L=l, O=o", "E=e@x, L=l", "O=o, E=e@x", "CN=a, CN=b", "L=l"];
Console.WriteLine(string.Join(" | ", subjects.Select(subject => Issue(subject, null).GetNameInfo(X509NameType.SimpleName, false))));
Console.WriteLine(server.Extensions[0].Format(false));
var bundle = new X509Certificate2Collection();
bundle.Import(new X509Certificate2Collection(new[] { root, issuer }).Export(X509ContentType.Pkcs7));
Console.WriteLine($"{bundle.Count} {X509Certificate2.CreateFromPem(root.ExportCertificatePem()).Thumbprint == root.Thumbprint}");

X509ChainPolicy Trusting(X509Certificate2 anchor) =>
    new() { TrustMode = X509ChainTrustMode.CustomRootTrust, CustomTrustStore = { anchor }, RevocationMode = X509RevocationMode.NoCheck };
void Judge(string what, X509Certificate2 leaf, Action<X509ChainPolicy> change)
{
    using var chain = new X509Chain { ChainPolicy = Trusting(root) };
    chain.ChainPolicy.ExtraStore.Add(issuer);
    change(chain.ChainPolicy);
    bool isValid = chain.Build(leaf);
    Console.WriteLine($"{what}: {isValid} {string.Join(" / ", chain.ChainElements.Select(element => string.Join(',', element.ChainElementStatus.Select(status => status.Status))))}");
}
Judge("trusted", server, _ => { });
Judge("expired", server, policy => policy.VerificationTime = DateTime.Now.AddDays(2));
Judge("partial", server, policy => policy.ExtraStore.Clear());
Judge("untrusted", server, policy => { policy.CustomTrustStore.Clear(); policy.ExtraStore.Add(root); });
Judge("no revocation list", server, policy => policy.RevocationMode = X509RevocationMode.Offline);
byte[] forged = server.RawData;
forged[^1] ^= 1;
Judge("forged", X509CertificateLoader.LoadCertificate(forged), _ => { });

using var listener = new TcpListener(IPAddress.Loopback, 0);
listener.Start();
var context = SslStreamCertificateContext.Create(server, [issuer], offline: true);
async Task<string> Serve(bool wantsCertificate)
{
    using var connection = await listener.AcceptTcpClientAsync();
    using var tls = new SslStream(connection.GetStream());
    try
    {
        await tls.AuthenticateAsServerAsync(new SslServerAuthenticationOptions
        {
            ServerCertificateContext = context, ClientCertificateRequired = wantsCertificate, CertificateChainPolicy = Trusting(root),
            ApplicationProtocols = [new("till"), SslApplicationProtocol.Http11],
        });
        var reader = new StreamReader(tls);
        while (await reader.ReadLineAsync() is { Length: > 0 }) { }
        await tls.WriteAsync(Encoding.ASCII.GetBytes($"HTTP/1.1 200 OK\r\nAlt-Svc: h3=\":1\"\r\nConnection: close\r\n\r\n{new string('x', 70_000)}"));
        await tls.ShutdownAsync();
        return $"{tls.SslProtocol} '{tls.NegotiatedApplicationProtocol}' '{tls.TargetHostName}' {tls.RemoteCertificate?.Subject}";
    }
    catch (Exception error) when (error is AuthenticationException or IOException) { return "failed"; }
}

async Task Connect(string host, Action<SslClientAuthenticationOptions> change, bool sendsCertificate = false)
{
    var served = Task.Run(() => Serve(sendsCertificate));
    using var connection = new TcpClient();
    await connection.ConnectAsync((IPEndPoint)listener.LocalEndpoint);
    var options = new SslClientAuthenticationOptions { TargetHost = host, CertificateChainPolicy = Trusting(root) };
    change(options);
    using var tls = new SslStream(connection.GetStream());
    try
    {
        await tls.AuthenticateAsClientAsync(options);
        await tls.WriteAsync("\r\n"u8.ToArray());
        Console.WriteLine($"{host}: {(await new StreamReader(tls).ReadToEndAsync()).Length} {tls.NegotiatedCipherSuite} {await served}");
    }
    catch (AuthenticationException error)
    {
        Console.WriteLine($"{host}: {error.Message}");
        connection.Close();
        await served;
    }
}
await Connect("a.shop.test", options => options.ApplicationProtocols = [SslApplicationProtocol.Http11, new("till")]);
await Connect("10.1.2.3", options =>
{
    options.CipherSuitesPolicy = new([TlsCipherSuite.TLS_ECDHE_ECDSA_WITH_AES_128_GCM_SHA256]);
    options.LocalCertificateSelectionCallback = (_, _, _, remote, _) => remote == null ? null : visitor;
}, true);
await Connect("b.shop.test", options => options.ClientCertificates = [visitor], true);
await Connect("a.b.shop.test", _ => { });
await Connect("c.shop.test", options => options.CertificateChainPolicy = Trusting(Issue("CN=Other", null, true)));
await Connect("d.shop.test", options => options.ApplicationProtocols = [SslApplicationProtocol.Http2]);

using var client = new HttpClient(new SocketsHttpHandler { UseProxy = false, SslOptions = { CertificateChainPolicy = Trusting(root) } });
var answered = Task.Run(() => Serve(false));
Console.WriteLine($"https: {(await client.GetStringAsync($"https://{listener.LocalEndpoint}/")).Length} {await answered}");
