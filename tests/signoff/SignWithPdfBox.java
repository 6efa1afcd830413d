// Signs a PDF with Apache PDFBox, in the way of its own CreateSignature and CreateSignedTimeStamp examples.
//
//   SignWithPdfBox sign  IN OUT FIELD KEY.p12 PASSPHRASE ALGORITHM
//   SignWithPdfBox stamp IN OUT URL

import java.io.*;
import java.net.*;
import java.security.*;
import java.security.cert.X509Certificate;
import java.util.*;
import org.apache.pdfbox.cos.COSName;
import org.apache.pdfbox.pdmodel.PDDocument;
import org.apache.pdfbox.pdmodel.interactive.digitalsignature.*;
import org.apache.pdfbox.pdmodel.interactive.form.PDSignatureField;
import org.bouncycastle.cert.jcajce.JcaCertStore;
import org.bouncycastle.cms.*;
import org.bouncycastle.cms.jcajce.JcaSimpleSignerInfoGeneratorBuilder;
import org.bouncycastle.jce.provider.BouncyCastleProvider;
import org.bouncycastle.tsp.*;

public class SignWithPdfBox {
    public static void main(String[] arguments) throws Exception {
        Security.addProvider(new BouncyCastleProvider());
        try (PDDocument document = PDDocument.load(new File(arguments[1]));
                OutputStream output = new FileOutputStream(arguments[2])) {
            PDSignature signature = new PDSignature();
            signature.setFilter(PDSignature.FILTER_ADOBE_PPKLITE);
            if (arguments[0].equals("sign")) {
                signature.setSubFilter(PDSignature.SUBFILTER_ADBE_PKCS7_DETACHED);
                signature.setSignDate(Calendar.getInstance());
                PDSignatureField field =
                        (PDSignatureField) document.getDocumentCatalog().getAcroForm(null).getField(arguments[3]);
                // Without such a field PDFBox makes a new one.
                if (field != null) {
                    field.getCOSObject().setItem(COSName.V, signature);
                }
                document.addSignature(signature, signer(arguments[4], arguments[5].toCharArray(), arguments[6]));
            } else {
                signature.setType(COSName.DOC_TIME_STAMP);
                signature.setSubFilter(COSName.getPDFName("ETSI.RFC3161"));
                document.addSignature(signature, timeStamper(new URL(arguments[3])));
            }
            document.saveIncremental(output);
        }
    }

    static SignatureInterface signer(String keyFile, char[] passphrase, String algorithm) throws Exception {
        KeyStore store = KeyStore.getInstance(new File(keyFile), passphrase);
        String alias = store.aliases().nextElement();
        CMSSignedDataGenerator generator = new CMSSignedDataGenerator();
        generator.addSignerInfoGenerator(new JcaSimpleSignerInfoGeneratorBuilder().setProvider("BC").build(
                algorithm, (PrivateKey) store.getKey(alias, passphrase), (X509Certificate) store.getCertificate(alias)));
        generator.addCertificates(new JcaCertStore(Arrays.asList(store.getCertificateChain(alias))));
        return content -> {
            try {
                return generator.generate(new CMSProcessableByteArray(content.readAllBytes()), false).getEncoded();
            } catch (CMSException error) {
                throw new IOException(error);
            }
        };
    }

    static SignatureInterface timeStamper(URL server) {
        return content -> {
            try {
                TimeStampRequestGenerator requests = new TimeStampRequestGenerator();
                requests.setCertReq(true);
                byte[] digest = MessageDigest.getInstance("SHA-256").digest(content.readAllBytes());
                URLConnection connection = server.openConnection(Proxy.NO_PROXY);
                connection.setDoOutput(true);
                connection.getOutputStream().write(
                        requests.generate(TSPAlgorithms.SHA256, digest, java.math.BigInteger.ONE).getEncoded());
                return new TimeStampResponse(connection.getInputStream()).getTimeStampToken().getEncoded();
            } catch (GeneralSecurityException | TSPException error) {
                throw new IOException(error);
            }
        };
    }
}
