const HTTP =
  '%ci:%cp [%tr] %ft %b/%s %TR/%Tw/%Tc/%Tr/%Ta %ST %B %CC %CS %tsc %ac/%fc/%bc/%sc/%rc %sq/%bq %hr %hs %{+Q}r';
const CLF_TAIL = '%cp %ms %ft %b %s';
const CLF_COUNTS = '%ac %fc %bc %sc %rc %sq %bq';

/** The log formats that HAProxy has built in. */
export const STOCK_FORMATS = {
  minimal: 'Connect from %ci:%cp to %fi:%fp',
  tcp: '%ci:%cp [%t] %ft %b/%s %Tw/%Tc/%Tt %B %ts %ac/%fc/%bc/%sc/%rc %sq/%bq',
  http: HTTP,
  https: `${HTTP} %[fc_err]/%[ssl_fc_err,hex]/%[ssl_c_err]/%[ssl_c_ca_err]/%[ssl_fc_is_resumed] %[ssl_fc_sni]/%sslv/%sslc`,
  httpClf: `%{+Q}o %{-Q}ci - - [%trg] %r %ST %B "" "" ${CLF_TAIL} %TR %Tw %Tc %Tr %Ta %tsc ${CLF_COUNTS} %CC %CS %hrl %hsl`,
  tcpClf: `%{+Q}o %{-Q}ci - - [%T] "TCP " 000 %B "" "" ${CLF_TAIL} %Th %Tw %Tc %Tt %U %ts-- ${CLF_COUNTS} "" ""`,
};
