// The meaning of the files that packages install, for configurations that arrive without them.
import { posix } from 'node:path';

const OFFICE = 'vnd.openxmlformats-officedocument';

const MIME_TYPES: Readonly<Record<string, string>> = {
  text: `html=html,htm,shtml css=css xml=xml mathml=mml plain=txt vnd.sun.j2me.app-descriptor=jad vnd.wap.wml=wml
    x-component=htc`,
  image: `gif=gif jpeg=jpeg,jpg avif=avif png=png svg+xml=svg,svgz tiff=tif,tiff vnd.wap.wbmp=wbmp webp=webp x-icon=ico
    x-jng=jng x-ms-bmp=bmp`,
  font: 'woff=woff woff2=woff2',
  application: `javascript=js atom+xml=atom rss+xml=rss java-archive=jar,war,ear json=json mac-binhex40=hqx msword=doc
    pdf=pdf postscript=ps,eps,ai rtf=rtf vnd.apple.mpegurl=m3u8 vnd.google-earth.kml+xml=kml vnd.google-earth.kmz=kmz
    vnd.ms-excel=xls vnd.ms-fontobject=eot vnd.ms-powerpoint=ppt vnd.oasis.opendocument.graphics=odg
    vnd.oasis.opendocument.presentation=odp vnd.oasis.opendocument.spreadsheet=ods vnd.oasis.opendocument.text=odt
    ${OFFICE}.presentationml.presentation=pptx ${OFFICE}.spreadsheetml.sheet=xlsx ${OFFICE}.wordprocessingml.document=docx
    vnd.wap.wmlc=wmlc wasm=wasm x-7z-compressed=7z x-cocoa=cco x-java-archive-diff=jardiff x-java-jnlp-file=jnlp
    x-makeself=run x-perl=pl,pm x-pilot=prc,pdb x-rar-compressed=rar x-redhat-package-manager=rpm x-sea=sea
    x-shockwave-flash=swf x-stuffit=sit x-tcl=tcl,tk x-x509-ca-cert=der,pem,crt x-xpinstall=xpi xhtml+xml=xhtml
    xspf+xml=xspf zip=zip octet-stream=bin,exe,dll,deb,dmg,iso,img,msi,msp,msm`,
  audio: 'midi=mid,midi,kar mpeg=mp3 ogg=ogg x-m4a=m4a x-realaudio=ra',
  video: `3gpp=3gpp,3gp mp2t=ts mp4=mp4 mpeg=mpeg,mpg quicktime=mov webm=webm x-flv=flv x-m4v=m4v x-mng=mng
    x-ms-asf=asx,asf x-ms-wmv=wmv x-msvideo=avi`,
};

function mimeTypes(): string {
  const rows = Object.entries(MIME_TYPES).flatMap(([family, types]) =>
    types.split(/\s+/).map((type) => `${family}/${type.replace(/[=,]/g, ' ')};`),
  );
  return `types { ${rows.join(' ')} }`;
}

const PROXY_PARAMS = `
  proxy_set_header Host $http_host;
  proxy_set_header X-Real-IP $remote_addr;
  proxy_set_header X-Forwarded-For $proxy_add_x_forwarded_for;
  proxy_set_header X-Forwarded-Proto $scheme;`;

const CERTBOT_CIPHERS = ['AES128-GCM-SHA256', 'AES256-GCM-SHA384', 'CHACHA20-POLY1305']
  .flatMap((suite) => [`ECDHE-ECDSA-${suite}`, `ECDHE-RSA-${suite}`])
  .join(':');

const CERTBOT = `
  ssl_session_timeout 1440m;
  ssl_session_tickets off;
  ssl_protocols TLSv1.2 TLSv1.3;
  ssl_ciphers ${CERTBOT_CIPHERS};`;

/** The directives that a stock file of this name holds, as far as they bear on the translation. */
export function stockFile(path: string): string | undefined {
  const name = posix.basename(path);
  if (name === 'mime.types') return mimeTypes();
  if (name === 'proxy_params') return PROXY_PARAMS;
  if (name === 'options-ssl-nginx.conf') return CERTBOT;
  if (/^((fastcgi|uwsgi|scgi)_params|fastcgi(-php)?\.conf)$/.test(name)) return 'fastcgi_param QUERY_STRING $args;';
  if (/^(koi-utf|koi-win|win-utf)$/.test(name)) return 'charset_map koi8-r utf-8 {}';
  // Debian's links to the files that load its modules.
  if (/(^|\/)modules-enabled\/\d+-mod-[\w-]+\.conf$/.test(path)) return 'load_module module.so;';
  return undefined;
}
